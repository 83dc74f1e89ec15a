import fc from 'fast-check';
import { deriveToken } from 'keyscope/client';
import { expect, test } from 'vitest';
import { manualClock } from '../support/library.js';
import { openShop } from '../support/shop.js';

const restrictions = {
  scopes: fc.subarray(
    ['*', 'orders:*', 'orders:read', 'orders:write', 'keys:*', 'keys:write', 'keys:admin'],
    { maxLength: 2 },
  ),
  resources: fc.subarray(['1', '2', '*']).map((ids) => [{ type: 'order', ids }]),
  allowedIps: fc.subarray(['127.0.0.0/8', '127.0.0.1', '192.0.2.0/24']),
};
const settings = {
  ...restrictions,
  roles: fc.subarray(['writer']),
  expiresAt: fc.constantFrom(null, '2031-01-01T00:00:00Z', '2033-01-01T00:00:00Z'),
  rateLimits: fc.constantFrom([], null),
  credits: fc.constantFrom(null, { remaining: 1000 }),
};
/** Up to two changes to the first key's own settings, so that many calls are allowed and many are just too much. */
const changes = (fields) =>
  fc
    .tuple(fc.record(fields), fc.subarray(Object.keys(fields), { maxLength: 2 }))
    .map(([all, names]) => Object.fromEntries(names.map((name) => [name, all[name]])));

const steps = fc.record({
  action: fc.constantFrom(
    'create',
    'create',
    'update',
    'rotate',
    'token',
    'derive',
    'adjust',
    'import',
    'secret',
  ),
  by: fc.nat(),
  target: fc.nat(),
  change: changes(settings),
  claims: changes(restrictions),
});

const starts = fc.record({
  ownerId: fc.constantFrom(null, 'acme'),
  scopes: fc.subarray(['orders:read', 'orders:*', 'keys:admin']),
  resources: fc.constantFrom([], [{ type: 'order', ids: ['1'] }]),
  allowedIps: fc.constantFrom([], ['127.0.0.1']),
  expiresAt: fc.constantFrom(null, '2032-01-01T00:00:00Z'),
});

test('no sequence of management calls and tokens yields more rights than the first key had, or an owner more budget', async () => {
  const now = manualClock();
  const { keyscope, as, issue, root } = await openShop({
    now,
    roles: { writer: ['orders:write'] },
    defaultRateLimits: [],
    lockout: false,
  });
  const gained = new Set();
  let imports = 0;

  async function rightsOf(key) {
    const questions = [
      ...['orders:read', 'orders:write', 'keys:admin', 'keys:verify', 'billing'].map((scope) => ({
        scopes: [scope],
      })),
      ...['1', '2'].map((id) => ({ resources: [{ type: 'order', ids: [id] }] })),
      ...['127.0.0.2', '192.0.2.1'].map((ip) => ({ ip })),
    ];
    const ask = async (question) =>
      (await keyscope.verify(key, { ip: '127.0.0.1', cost: 0, ...question })).valid;
    const answers = await Promise.all(questions.map(ask));
    now.advance(900 * 86_400);
    answers.push(await ask({}));
    now.advance(-900 * 86_400);
    return answers;
  }

  const property = fc.asyncProperty(
    starts,
    fc.array(steps, { minLength: 4, maxLength: 10 }),
    async (start, plan) => {
      const first = await issue({
        ...start,
        scopes: [...start.scopes, 'keys:write'],
        credits: { remaining: 3 },
      });
      const limit = await rightsOf(first.key);
      const held = [{ ...first, id: first.apiKey.id }];
      const ids = [
        root.apiKey.id,
        (await issue({ ownerId: start.ownerId, scopes: ['*'] })).apiKey.id,
        first.apiKey.id,
      ];

      for (const { action, by, target, change, claims } of plan) {
        const caller = held[by % held.length];
        const api = as(caller.key);
        const id = ids[target % ids.length];
        const keep = (value) => value && held.push({ id, ...value }) && gained.add(action);
        const derive = async (keyId, signingSecret) =>
          signingSecret &&
          keep({ key: await deriveToken({ keyId, signingSecret, ...claims, now: new Date(now()) }) });
        if (action === 'create') {
          const { value } = await api.create({ ...start, ...change });
          if (value) ids.push(value.apiKey.id);
          keep(value && { ...value, id: value.apiKey.id });
        } else if (action === 'import') {
          const key = `an-imported-key-${imports++}`;
          keep(
            (await api.import([{ key, settings: { name: 'a', ...start, ...change } }])).value?.imported && {
              key,
            },
          );
        } else if (action === 'update') keep((await api.update(id, change)).value && caller);
        else if (action === 'rotate') keep((await api.rotate(id, 60)).value);
        else if (action === 'token')
          keep(await api.createToken(claims).then(({ value }) => value && { key: value.token }));
        else if (action === 'derive') await derive(caller.id, caller.signingSecret);
        else if (action === 'secret') await derive(id, (await api.rotateSigningSecret(id)).value);
        else keep((await api.adjustCredits(id, 100)).value && caller);
      }

      let spent = 0;
      for (const { key } of held) {
        expect((await rightsOf(key)).filter((has, index) => has && !limit[index])).toEqual([]);
        for (let i = 0; i < 4; i++) spent += Number((await keyscope.verify(key, { ip: '127.0.0.1' })).valid);
      }
      if (start.ownerId) expect(spent).toBeLessThanOrEqual(3);
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 120 });
  expect([...gained].sort()).toEqual([
    'adjust',
    'create',
    'derive',
    'import',
    'rotate',
    'secret',
    'token',
    'update',
  ]);
});
