import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { MongoActivityStore } from '../../src/storage/mongodb/activity-store.js';
import { MongoKeyStore } from '../../src/storage/mongodb/key-store.js';
import { SqliteActivityStore } from '../../src/storage/sqlite/activity-store.js';
import { SqliteKeyStore } from '../../src/storage/sqlite/key-store.js';
import { deployments } from '../support/library.js';
import { openShop } from '../support/shop.js';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const aliased = (count, field) => times(count, (index) => `a${index}: ${field}`).join(' ');
/** About a megabyte. */
const resources = [{ type: 'order', ids: times(10_000, (index) => String(index).padStart(100, '0')) }];

/** Gives a function that says how many bytes the stores have handed over since it was last called. */
function watchReads() {
  const spies = [
    ...[MongoKeyStore, SqliteKeyStore].flatMap(({ prototype }) =>
      ['list', 'findByIds'].map((name) => vi.spyOn(prototype, name)),
    ),
    ...[MongoActivityStore, SqliteActivityStore].map(({ prototype }) => vi.spyOn(prototype, 'listEvents')),
  ];
  onTestFinished(() => spies.forEach((spy) => spy.mockRestore()));
  return async () =>
    JSON.stringify(
      await Promise.all(spies.flatMap((spy) => spy.mock.results.splice(0).map(({ value }) => value))),
    ).length;
}

describe.each(deployments.filter(({ available }) => available))("on $name, an owner's key", ({ options }) => {
  async function open(children) {
    const shop = await openShop(options());
    const parent = await shop.issue({ ownerId: 'ann', scopes: ['keys:*', 'audit:read'], rateLimits: [] });
    const owner = shop.as(parent.key);
    for (let made = 0; made < children; made++)
      expect((await owner.create({ resources })).code).toBeUndefined();
    return {
      ...shop,
      parent,
      owner,
      ask: (query, variables) => shop.send(query, { key: parent.key, variables }),
    };
  }

  it('has only what it selects read from the store, and no record read to count its children', async () => {
    const { ask, owner, parent } = await open(3);
    const bytesRead = watchReads();
    const { data } = await ask(
      `{ ${aliased(10, 'apiKeys { nodes { name id } }')} apiKeyEvents { nodes { type } } }`,
    );
    await ask(`{ apiKey(id: "${data.a0.nodes[0].id}") { name unusedScopes } }`);
    await owner.create({});
    expect(data.a9.nodes).toHaveLength(4);
    expect(await bytesRead()).toBeLessThan(100_000);

    const whole = await ask(
      '{ apiKeys { ...Page } } fragment Page on ApiKeyConnection { nodes { ... { it: resources { ids } } } }',
    );
    expect(whole.data.apiKeys.nodes.map(({ it }) => it[0]?.ids.length)).toEqual([
      undefined,
      10_000,
      10_000,
      10_000,
      undefined,
    ]);
    await bytesRead();
    await ask(`mutation { revokeApiKey(id: "${parent.apiKey.id}") { id } }`);
    expect(await bytesRead()).toBeLessThan(100_000);
  });

  it('has 16 MiB for its children, and can always shrink or stop one', async () => {
    const { owner } = await open(14);
    const small = (await owner.create({})).value.apiKey;
    const results = await Promise.all(times(4, () => owner.create({ resources })));
    const refused = results.filter(({ code }) => code);
    expect(refused.length).toBeGreaterThan(1);
    expect(refused[0]).toMatchObject({ code: 'CONFLICT', message: expect.stringContaining('16 MiB') });
    expect((await owner.update(small.id, { resources })).code).toBe('CONFLICT');
    const { id } = results[0].value.apiKey;
    for (const input of [{ enabled: false }, { resources: [] }])
      expect((await owner.update(id, input)).code).toBeUndefined();
  });

  it('gets short pages of large keys and events, and loses none', async () => {
    const { ask, send, root } = await open(13);
    for (const [field, selection] of [
      ['apiKeys', 'resources { ids }'],
      ['apiKeyEvents', 'details'],
    ]) {
      const query = `query ($after: String) { it: ${field}(after: $after) { nodes { id ${selection} } pageInfo { hasNextPage endCursor } } }`;
      const pages = [];
      for (let page; page?.pageInfo.hasNextPage !== false; pages.push(page.nodes.map(({ id }) => id)))
        page = (await ask(query, { after: page?.pageInfo.endCursor })).data.it;
      expect([pages.length, pages.flat().length, new Set(pages.flat()).size]).toEqual([2, 14, 14]);
      expect((await send(query, root)).data.it.pageInfo.hasNextPage).toBe(false);
    }
  });

  it('is refused, before anything is written, what aliases and shared variables would multiply', async () => {
    const { ask, owner } = await open(1);
    const [{ id }] = (await owner.list()).value.nodes;
    const many = `mutation ($in: CreateApiKeyInput!) { createApiKeys(inputs: [${times(10, () => '$in')}]) { key } }`;
    const answers = [
      await ask(many, { in: { name: 'large', resources } }),
      await ask(`mutation ($in: CreateApiKeyInput!) { ${aliased(15, 'createApiKey(input: $in) { key }')} }`, {
        in: { name: 'large', resources },
      }),
      await ask(`{ ${aliased(10, `apiKey(id: "${id}") { resources { type } }`)} }`),
      await ask(
        `mutation { createApiKey(input: { name: "small" }) { ${aliased(3, `apiKey { ${aliased(3, 'id')} }`)} } }`,
      ),
    ];
    expect(answers.map(({ code }) => code)).toEqual(Array(4).fill('LIMIT_EXCEEDED'));
    expect((await owner.list()).value.nodes).toHaveLength(2);
  });

  it('stops many large keys in one request, unless it asks for their size back', async () => {
    const { ask, owner } = await open(1);
    const [{ id }] = (await owner.list()).value.nodes;
    const revoke = (selection) =>
      ask(`mutation { ${aliased(20, `revokeApiKey(id: "${id}") { ${selection} }`)} }`);
    expect((await revoke('status')).data.a19).toEqual({ status: 'REVOKED' });
    expect((await revoke('resources { ids }')).code).toBe('LIMIT_EXCEEDED');
  });
});

it("lets other requests in while the embedded store revokes an owner's keys", async () => {
  const { keyscope, codeOf, root } = await openShop();
  await keyscope.keys.createMany(times(500, () => ({ name: 'many', ownerId: 'ann' })));
  const finished = [];
  const revoking = keyscope.keys.revokeByOwner('ann').then(() => finished.push('revocation'));
  await codeOf(root.key).then(() => finished.push('request'));
  await revoking;
  expect(finished).toEqual(['request', 'revocation']);
});
