import { signRequest } from 'keyscope/client';
import { describe, expect, it } from 'vitest';
import { deployments } from '../support/library.js';
import { connect } from '../support/socket.js';
import { openMarket, perDay } from './market.js';

const invalid = 'GRAPHQL_VALIDATION_FAILED';
const verifying = (key) => `mutation { verifyApiKey(input: { key: "${key}" }) { code } }`;

async function repeat(count, run) {
  const results = [];
  while (results.length < count) results.push(await run());
  return results;
}

describe.each(deployments.filter(({ available }) => available))('on $name', ({ options }) => {
  const open = (more) => openMarket({ ...options(), ...more });

  describe('a call that is turned away', () => {
    it.each(['/graphql', '/bare'])('for lack of credits leaves its limits whole, at %s', async (path) => {
      const ann = await (await open()).issue({ credits: 0 });
      expect(await repeat(3, () => ann.outcome('{ report }', { path }))).toEqual(
        Array(3).fill('CREDITS_EXHAUSTED'),
      );
      await ann.topUp(100);
      expect([await ann.drain('{ report }'), await ann.drain(), await ann.balance()]).toEqual([3, 2, 94]);
    });

    it("by a field's limit leaves the key's limits and credits whole", async () => {
      const rateLimits = [...perDay(6), { limit: 5, windowSeconds: 3600 }];
      const ann = await (await open()).issue({ credits: 20, rateLimits });
      expect(await ann.drain('mutation { book }')).toBe(2);
      expect(await ann.call('mutation { book }')).toMatchObject({ status: 429, remaining: 3 });
      expect([await ann.drain(), await ann.balance()]).toEqual([3, 18]);
    });

    it('in a pause uses up nothing, on any way in', async () => {
      const { keyscope, issue, socketUrl } = await open();
      const ann = await issue({ credits: 20 });
      await keyscope.setAccessPaused(true);
      for (const path of ['/graphql', '/bare', '/guarded/1', '/route/1'])
        expect(await repeat(5, () => ann.outcome('{ report }', { path }))).toEqual(
          Array(5).fill('ACCESS_PAUSED'),
        );
      expect(await ann.call(['{ plain }', '{ report }'])).toMatchObject({ status: 503, remaining: 5 });
      expect((await keyscope.verify(ann.key)).code).toBe('ACCESS_PAUSED');
      const start = connect(socketUrl, { params: { apiKey: ann.key } });
      expect(await start('{ report }')()).toEqual({ refused: 'ACCESS_PAUSED' });
      await keyscope.setAccessPaused(false);
      expect([await ann.balance(), await ann.drain('{ report }'), await ann.drain()]).toEqual([20, 3, 2]);
    });

    it('in a pause does not take back the management call beside it', async () => {
      const { keyscope, issue } = await open();
      const ann = await issue();
      const batch = ['{ plain }', '{ currentApiKey { id } }', '{ plain }'];
      await keyscope.setAccessPaused(true);
      expect(await ann.outcome(batch)).toBe('ACCESS_PAUSED,OK,ACCESS_PAUSED');
      expect(await ann.outcome(batch.slice(1))).toBe('OK,ACCESS_PAUSED');
      await keyscope.setAccessPaused(false);
      expect(await ann.drain()).toBe(3);
    });

    it('in a pause does not release the signature of the mutation beside it', async () => {
      const { keyscope, issue } = await open();
      const send = await (await issue()).signed(['mutation { createApiToken { token } }', '{ plain }']);
      await keyscope.setAccessPaused(true);
      expect(await repeat(2, send)).toEqual(['OK,ACCESS_PAUSED', 'REPLAYED_REQUEST']);
    });

    it('by an onSuccess hook that fails uses up nothing, not even its nonce', async () => {
      let isDown = true;
      const onSuccess = () => (isDown ? Promise.reject(new Error('down')) : undefined);
      const { keyscope, issue } = await open({ hooks: { onSuccess } });
      const ann = await issue({ credits: 9 });
      const send = await ann.signed('mutation { buy }', { nonce: 'n-1' });
      expect(await repeat(2, send)).toEqual(Array(2).fill('SERVICE_UNAVAILABLE'));
      expect((await ann.call('', { path: '/route/1' })).status).toBe(503);
      await expect(keyscope.verify(ann.key)).rejects.toMatchObject({ code: 'SERVICE_UNAVAILABLE' });
      isDown = false;
      expect(await repeat(2, send)).toEqual(['OK', 'REPLAYED_REQUEST']);
      expect([await ann.drain(), await ann.balance()]).toEqual([4, 5]);
    });

    it('shows in X-RateLimit-Remaining and in usage as if it had not been made', async () => {
      const ann = await (await open()).issue({ credits: 6 });
      const remaining = [];
      for (const path of ['/graphql', '/graphql', '/guarded/1', '/route/1/5', '/route/1'])
        remaining.push((await ann.call('{ search }', { path })).remaining);
      expect(remaining).toEqual([4, 4, 4, 4, 3]);
      expect(await ann.usage()).toEqual({ allowed: 2, denied: 3, rateLimited: 0, creditsSpent: 6 });
    });

    it('in a batch takes nothing from the operations beside it, and gives them nothing', async () => {
      const ann = await (await open()).issue({ credits: 7 });
      expect(await ann.outcome(['{ dear }', '{ search }', '{ dear report }', '{ report }'])).toBe(
        'CREDITS_EXHAUSTED,OK,CREDITS_EXHAUSTED,OK',
      );
      expect([await ann.balance(), await ann.drain()]).toEqual([0, 3]);
      expect(await ann.usage()).toEqual({ allowed: 5, denied: 2, rateLimited: 1, creditsSpent: 7 });
    });
  });

  describe('an operation that is invalid or forbidden', () => {
    const faulty = [
      '{ misspelt }',
      '{',
      'query ($n: Int!) { search(n: $n) }',
      'query A { plain } query B { plain }',
      'mutation { buy wipe }',
    ];

    it.each(['alone', 'in a batch', 'on a WebSocket'])(
      'counts as one call %s, and spends nothing',
      async (how) => {
        const { issue, ran, socketUrl } = await open();
        // The comment makes each look like a free call until it is read.
        for (const [scopes, comment] of [
          [[], ''],
          [['keys:verify'], ' # verifyApiKey'],
        ]) {
          const ann = await issue({ calls: 8, credits: 20, scopes });
          const queries = faulty.map((query) => query + comment);
          const start = connect(socketUrl, { params: { apiKey: ann.key } });
          if (how === 'in a batch') await ann.call(queries);
          else for (const query of queries) await (how === 'alone' ? ann.call(query) : start(query)());
          expect(ran.splice(0).filter((name) => name !== 'free')).toEqual([]);
          expect([await ann.balance(), await ann.drain()]).toEqual([20, 3]);
        }
      },
    );

    it('counts in a batch after an operation that was turned away', async () => {
      const ann = await (await open()).issue({ credits: 0 });
      expect(await ann.outcome(['{ dear }', '{ a }', '{ b }'])).toBe(
        `CREDITS_EXHAUSTED,${invalid},${invalid}`,
      );
      expect(await ann.drain()).toBe(3);
    });
  });

  describe('an operation that another plugin refuses', () => {
    it("counts as one denied call, and keeps its credits and its fields' limits", async () => {
      const { issue, ran } = await open();
      const ann = await issue({ calls: 9, credits: 20 });
      expect(await repeat(4, () => ann.outcome('query Vetoed { report }'))).toEqual(Array(4).fill('VETOED'));
      expect([await ann.balance(), ran]).toEqual([20, []]);
      expect(await ann.usage()).toEqual({ allowed: 0, denied: 4, rateLimited: 0, creditsSpent: 0 });
      expect([await ann.drain('{ report }'), await ann.drain()]).toEqual([3, 2]);
    });

    it('has used its signature', async () => {
      const send = await (await (await open()).issue()).signed('mutation Vetoed { book }');
      expect(await repeat(2, send)).toEqual(['VETOED', 'REPLAYED_REQUEST']);
    });

    it('gives back only its own part of a batch, and not the signature', async () => {
      const { issue, ran } = await open();
      const ann = await issue({ credits: 20 });
      const send = await ann.signed([
        'mutation Vetoed { book }',
        'mutation { buy }',
        'query Vetoed { search }',
      ]);
      expect(await repeat(2, send)).toEqual(['VETOED,OK,VETOED', 'REPLAYED_REQUEST']);
      expect([await ann.balance(), ran.join(), await ann.drain()]).toEqual([16, 'buy', 2]);
    });

    it('is paid for if that plugin answers it, or removes its data after it ran', async () => {
      const cached = {
        http: { headers: new Map() },
        body: { kind: 'single', singleResult: { data: { search: 1 } } },
      };
      const listener = {
        responseForOperation: async ({ operationName }) => (operationName === 'Cached' ? cached : null),
        executionDidStart: async ({ operationName, response }) => ({
          async executionDidEnd() {
            if (operationName === 'Emptied') delete response.body.singleResult.data;
          },
        }),
      };
      const ann = await (
        await open({ plugins: [{ requestDidStart: async () => listener }] })
      ).issue({ credits: 20 });
      expect((await ann.call('query Cached { search }')).data).toEqual({ search: 1 });
      expect((await ann.call('query Emptied { search }')).data).toBeUndefined();
      expect(await ann.balance()).toBe(10);
    });
  });

  describe('a request under a route guard', () => {
    it.each([
      ['/guarded/1', '{ search }', 5],
      ['/guarded/7', '{ search }', 7],
      ['/route/1/5', '', 5],
      ['/route/5/1', '', 5],
    ])('to %s is one call at the higher price', async (path, query, price) => {
      const ann = await (await open()).issue({ credits: price });
      expect(await ann.outcome(query, { path })).toBe('OK');
      expect([await ann.balance(), await ann.drain()]).toEqual([0, 4]);
    });

    it("owes the guard's price even if the first operation of its batch is turned away", async () => {
      const ann = await (await open()).issue({ credits: 20 });
      const batch = ['{ dear }', '{ free }', '{ plain }'];
      expect(await ann.outcome(batch, { path: '/guarded/7' })).toBe('CREDITS_EXHAUSTED,OK,OK');
      expect([await ann.balance(), await ann.drain()]).toEqual([12, 3]);
    });

    it("sets the guard's price against one operation of a batch", async () => {
      const ann = await (await open()).issue({ credits: 20 });
      expect(await ann.outcome(['{ search }', '{ search }'], { path: '/guarded/2' })).toBe('OK,OK');
      expect([await ann.balance(), await ann.drain()]).toEqual([10, 3]);
    });

    it.each([
      ['/route/2/9', '', 'CREDITS_EXHAUSTED'],
      ['/guarded/2', '{ dear }', 'CREDITS_EXHAUSTED'],
      ['/guarded/2', 'mutation { a: book b: book c: book }', 'RATE_LIMITED'],
    ])('to %s gets back what the guard took when %j is refused', async (path, query, code) => {
      const { issue, ran } = await open();
      const ann = await issue({ credits: 8 });
      expect(await repeat(2, await ann.signed(query, { path }))).toEqual([code, code]);
      expect([await ann.balance(), ran.length, await ann.drain()]).toEqual([8, 0, 5]);
    });

    it("that is forbidden later has paid one call and the first guard's price", async () => {
      const ann = await (await open()).issue({ credits: 8 });
      expect(await ann.outcome('', { path: '/route/2/admin' })).toBe('FORBIDDEN');
      expect(await ann.outcome('mutation { wipe }', { path: '/guarded/2' })).toBe('FORBIDDEN');
      expect(await ann.outcome('', { path: '/route/admin' })).toBe('FORBIDDEN');
      expect([await ann.balance(), await ann.drain()]).toEqual([4, 2]);
    });
  });

  describe('a signature', () => {
    const requests = [
      ['a mutation', 'mutation { buy }', {}],
      ['a mutation with a nonce', 'mutation { buy }', { nonce: 'n-1' }],
      ['a query with a nonce', '{ search }', { nonce: 'n-1' }],
      ['a GET with a nonce', '{ search }', { nonce: 'n-1', method: 'GET' }],
      ['a mutation without the plugin', 'mutation { buy }', { path: '/bare' }],
      ['a mutation under a guard', 'mutation { buy }', { path: '/guarded/0' }],
      ['a route under two guards', '', { path: '/route/0/4' }],
    ];

    it.each(requests)('on %s outlasts each 429 and 503, and is then good once', async (_, query, request) => {
      const { keyscope, issue, ran } = await open();
      const ann = await issue({ calls: 1, credits: 0 });
      const send = await ann.signed(query, request);
      expect(await send()).toBe('CREDITS_EXHAUSTED');
      await ann.topUp(50);
      await keyscope.setAccessPaused(true);
      expect(await send()).toBe('ACCESS_PAUSED');
      await keyscope.setAccessPaused(false);
      expect(await ann.drain()).toBe(1);
      expect(await send()).toBe('RATE_LIMITED');
      await keyscope.keys.update(ann.id, { rateLimits: perDay(12) });

      const codes = await Promise.all(Array.from({ length: 8 }, send));

      expect(codes.toSorted()).toEqual(['OK', ...Array(7).fill('REPLAYED_REQUEST')]);
      expect([await send(), ran.length, await ann.drain()]).toEqual(['REPLAYED_REQUEST', 2, 10]);
    });

    it('that is given to verify outlasts a 429, and is then good once', async () => {
      const { keyscope, issue } = await open();
      const ann = await issue({ credits: 0 });
      const headers = await signRequest({ signingSecret: ann.signingSecret, payload: 'pay 5' });
      const signature = {
        timestamp: headers['X-Timestamp'],
        signature: headers['X-API-Signature'],
        body: 'pay 5',
      };
      const verify = async () => (await keyscope.verify(ann.key, { signature })).code;
      expect(await verify()).toBe('CREDITS_EXHAUSTED');
      await ann.topUp(5);
      expect(await repeat(2, verify)).toEqual(['VALID', 'REPLAYED_REQUEST']);
    });

    describe.each([{}, { nonce: 'n-1' }, { path: '/guarded/0' }])('on a batch, with %j,', (request) => {
      const tooMany = 'mutation { a: buy b: buy c: buy }';

      it.each([
        [[tooMany, 'mutation { buy }'], 'CREDITS_EXHAUSTED,OK'],
        [['mutation { buy }', tooMany], 'OK,CREDITS_EXHAUSTED'],
        [
          [tooMany, 'mutation { buy }', tooMany, 'mutation { buy }'],
          'CREDITS_EXHAUSTED,OK,CREDITS_EXHAUSTED,OK',
        ],
      ])('is used up once any operation has run: %#', async (batch, codes) => {
        const ann = await (await open()).issue({ credits: 8 });
        const send = await ann.signed(batch, request);
        expect(await send()).toBe(codes);
        await ann.topUp(100);
        expect(await send()).toBe('REPLAYED_REQUEST');
      });

      it('is kept if every operation is turned away', async () => {
        const ann = await (await open()).issue({ credits: 0 });
        const send = await ann.signed(['mutation { buy }', 'mutation { book }'], request);
        expect(await send()).toBe('CREDITS_EXHAUSTED,CREDITS_EXHAUSTED');
        await ann.topUp(100);
        expect(await repeat(2, send)).toEqual(['OK,OK', 'REPLAYED_REQUEST']);
      });

      it('runs its mutation once when copies race', async () => {
        const { issue, ran } = await open();
        const ann = await issue({ calls: 50, credits: 11 });
        const send = await ann.signed([tooMany, tooMany, 'mutation { book }', tooMany], request);
        await Promise.all(Array.from({ length: 12 }, send));
        await send();
        expect([ran.join(), await ann.balance(), await ann.drain()]).toEqual(['book', 10, 49]);
      });
    });
  });

  describe('verifyApiKey', () => {
    it("charges a noisy customer's key alone, so that the next customer is served", async () => {
      const { keyscope, issue } = await open({ defaultRateLimits: perDay(10) });
      const service = await issue({ scopes: ['keys:verify'], rateLimits: null });
      const [noisy, next] = [await issue(), await issue()];
      const codes = await repeat(
        30,
        async () => (await service.manage.verify({ key: noisy.key })).value?.code,
      );
      expect(codes).toEqual([...Array(5).fill('VALID'), ...Array(25).fill('RATE_LIMITED')]);
      expect(await service.drain()).toBe(10);
      expect((await service.manage.verify({ key: next.key })).value.code).toBe('VALID');
      expect((await keyscope.verify(next.key)).rateLimit.remaining).toBe(3);
    });

    it('is free only where the operation holds nothing else', async () => {
      const { issue } = await open();
      const [service, { key }] = [
        await issue({ calls: 9, scopes: ['keys:verify'] }),
        await issue({ calls: 50 }),
      ];
      const beside = (field) => verifying(key).replace('mutation {', `mutation { ${field}`);
      expect(await service.outcome([verifying(key), '{ plain }', verifying(key), beside('__typename')])).toBe(
        'OK,OK,OK,OK',
      );
      for (const query of [
        beside('buy'),
        beside('createApiToken { token }'),
        '{ verifyApiKey: plain }',
        '{ __typename } # verifyApiKey',
      ])
        expect(await service.outcome(query)).toBe('OK');
      expect(await service.drain()).toBe(4);
    });

    it('does not make the rest of its batch free on a server without the plugin', async () => {
      const { issue } = await open();
      const service = await issue({ scopes: ['keys:verify'], credits: 9 });
      const batch = [verifying((await issue()).key), '{ dear }', '{ plain }'];
      expect(await service.outcome(batch, { path: '/bare' })).toBe('OK,CREDITS_EXHAUSTED,OK');
      expect(await service.drain()).toBe(4);
    });

    it('is free behind a route guard that has counted the call', async () => {
      const { issue } = await open();
      const service = await issue({ scopes: ['keys:verify'] });
      expect(await service.outcome(verifying((await issue()).key), { path: '/guarded/0' })).toBe('OK');
      expect(await service.drain()).toBe(5);
    });

    it('counts for a key that may not call it, even where denials are only logged', async () => {
      const { issue } = await open({ onDenied: 'log' });
      const barred = await issue({ scopes: ['keys:verify'], allowedFields: ['Query.*'] });
      for (const ann of [await issue({ scopes: ['keys:write'] }), barred]) {
        expect(await ann.outcome(verifying(ann.key))).toBe('FORBIDDEN');
        expect(await ann.drain()).toBe(4);
      }
    });
  });
});

it('answers 200 for a batch that ran in part, so that no client repeats it, and 429 for one that did not', async () => {
  const customer = await (await openMarket()).issue({ credits: 5 });
  const batch = ['mutation { buy }', 'mutation { buy }'];
  expect(await customer.call(batch)).toMatchObject({ status: 200, codes: ['OK', 'CREDITS_EXHAUSTED'] });
  expect((await customer.call(batch)).status).toBe(429);
});
