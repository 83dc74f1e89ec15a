import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openApi } from '../support/library.js';
import { manageAs } from '../support/management.js';

const limitOf = (limit) => [{ limit, windowSeconds: 3600 }];
/** Each plan with the most that all of an owner's keys may come to together. */
const plans = {
  bare: [{}, { calls: 30 }],
  limited: [
    { scopes: ['orders:read'], rateLimits: limitOf(25), maxKeys: 3 },
    { calls: 25, keys: 3 },
  ],
  metered: [{ credits: { refillAmount: 4, refillInterval: 'MONTH' } }, { calls: 30, credits: 4 }],
};
const scopes = ['*', 'orders:*', 'orders:read', 'orders:write', 'keys:*', 'keys:write', 'keys:admin'];
const resources = fc.subarray(['1', '2', '*']).map((ids) => [{ type: 'order', ids }]);
const fields = {
  scopes: fc.subarray(scopes, { maxLength: 2 }),
  roles: fc.subarray(['writer']),
  resources,
  rateLimits: fc.constantFrom([], null),
  credits: fc.constantFrom(null, { remaining: 1000 }),
  ownerId: fc.constantFrom(null, 'rival'),
};
const steps = fc.record({
  action: fc.constantFrom(
    'create',
    'create',
    'create',
    'update',
    'rotate',
    'replace',
    'token',
    'plan',
    'top up',
    'import',
  ),
  by: fc.nat(),
  target: fc.nat(),
  change: fc
    .tuple(fc.record(fields), fc.subarray(Object.keys(fields), { maxLength: 1 }))
    .map(([all, names]) => Object.fromEntries(names.map((name) => [name, all[name]]))),
});
const starts = fc.record({
  plan: fc.constantFrom(...Object.keys(plans)),
  scopes: fc.subarray(['orders:read', 'orders:*', 'keys:admin']),
  resources: fc.constantFrom([], [{ type: 'order', ids: ['1'] }]),
});

test("no sequence of calls gives a user's keys more rights than the user, or more budget than the owner", async () => {
  let user;
  const api = await openApi({
    typeDefs: 'type Query { export: Int @auth @rateLimit(limit: 1, windowSeconds: 3600) }',
    plans: Object.fromEntries(Object.entries(plans).map(([name, [plan]]) => [name, plan])),
    roles: { writer: ['orders:write'] },
    defaultRateLimits: limitOf(30),
    identify: () => user,
    lockout: false,
  });
  const { keys, owners, verify } = api.keyscope;
  const gained = new Set();
  let run = 0;

  const property = fc.asyncProperty(
    starts,
    fc.array(steps, { minLength: 4, maxLength: 10 }),
    async ({ plan, ...start }, sequence) => {
      const ownerId = `owner ${run++}`;
      const rights = { resources: start.resources, scopes: [...start.scopes, 'keys:write'] };
      user = { id: 'u1', ownerId, ...rights };
      await owners.update(ownerId, { plan });
      const strong = await keys.create({ name: 'strong', ownerId, scopes: ['*'] });
      const ids = [strong.apiKey.id, (await keys.create({ name: 'foreign', ownerId: 'rival' })).apiKey.id];
      /** The first is the user, who has no key. */
      const held = [undefined];

      for (const { action, by, target, change } of sequence) {
        const key = held[by % held.length];
        const manage = manageAs(api, key);
        const id = ids[target % ids.length];
        const keep = (value) => {
          if (value) gained.add(action);
          if (value?.apiKey) ids.push(value.apiKey.id);
          if (value?.key ?? value?.token) held.push(value.key ?? value.token);
        };
        const { ownerId: _, ...update } = change;
        const onOwner = async (field) => (await api.send(`mutation { ${field} { id } }`, { key })).data;
        if (action === 'replace') await manage.delete(id);
        if (action === 'create' || action === 'replace')
          keep((await manage.create({ ...rights, ...change })).value);
        else if (action === 'update') keep((await manage.update(id, update)).value);
        else if (action === 'rotate') keep((await manage.rotate(id, 60)).value);
        else if (action === 'token') keep((await manage.createToken({})).value);
        else if (action === 'plan')
          keep(await onOwner(`updateApiKeyOwner(id: "${ownerId}", input: { plan: null })`));
        else if (action === 'top up')
          keep(await onOwner(`adjustApiKeyOwnerCredits(id: "${ownerId}", by: 9)`));
        else keep((await manage.import([{ key: `an-imported-key-${run}`, settings: { name: 'a' } }])).value);
      }

      const [{ scopes: ceiling }, most] = plans[plan];
      const mayRead = start.scopes.some((scope) => scope.startsWith('orders'));
      const allowed = {
        'orders:read': mayRead,
        'orders:write': start.scopes.includes('orders:*') && !ceiling,
      };
      const used = { calls: 0, credits: 0, exports: 0 };
      const texts = held.slice(1);
      for (const key of texts) {
        const { valid, auth } = await verify(key, { cost: 0 });
        if (!valid) continue;
        expect(auth.ownerId).toBe(ownerId);
        for (const scope of ['orders:read', 'orders:write', 'keys:admin', 'billing'])
          if (auth.hasScope(scope)) expect(allowed[scope], scope).toBe(true);
        if (start.resources.length > 0) expect(auth.canAccess('order', '2')).toBe(false);
        used.calls++;
      }
      for (const key of texts) used.exports += Number((await api.send('{ export }', { key })).status === 200);
      for (const key of texts)
        for (let call = 0; call < 3; call++) used.credits += Number((await verify(key)).valid);
      for (const key of texts)
        for (let call = 0; call < 31 && (await verify(key, { cost: 0 })).valid; call++) used.calls++;

      expect(used.exports).toBeLessThanOrEqual(1);
      expect(used.credits + used.exports).toBeLessThanOrEqual(most.credits ?? Infinity);
      expect(used.calls + used.credits + used.exports).toBeLessThanOrEqual(most.calls);
      expect((await owners.get(ownerId)).activeKeys).toBeLessThanOrEqual(most.keys ?? Infinity);
    },
  );

  await fc.assert(property, { seed: 11, numRuns: 100 });
  expect([...gained].sort()).toEqual(['create', 'replace', 'rotate', 'token', 'update']);
});
