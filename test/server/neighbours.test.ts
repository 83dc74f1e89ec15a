import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { turns } from '../../src/server/turns.js';
import { startServer } from '../support/program.js';
import { temporaryFolder } from '../support/servers.js';
import { connect } from '../support/socket.js';

it("starts costly requests one at a time, and another client's does not wait for all of one's", async () => {
  const started = [];
  const take = (key) =>
    turns.take({ headers: { 'x-api-key': key }, socket: {} }).then(() => started.push(key));
  await Promise.all([...'aaaab'].map(take));
  expect(started.join('')).toBe('abaaa');
});

it('keeps a key to its open subscriptions, on all of its sockets together', async () => {
  const schema = join(temporaryFolder(), 'schema.mjs');
  writeFileSync(
    schema,
    `export const typeDefs = 'type Query { a: Int @auth } type Subscription { on(text: String): Int @auth }';
     async function* subscribe() { yield { on: 1 }; await new Promise(() => {}); }
     export const resolvers = { Subscription: { on: { subscribe } } };`,
  );
  const server = await startServer({ schema, config: { limits: { subscriptions: 2 } } });
  onTestFinished(() => server.kill());
  const issued = await server.request('mutation { createApiKey(input: { name: "other" }) { key } }', {
    key: server.rootKey,
  });
  const socketOf = (apiKey) => connect(server.url.replace('http', 'ws'), { params: { apiKey } });
  const [first, second, other] = [server.rootKey, server.rootKey, issued.body.data.createApiKey.key].map(
    socketOf,
  );
  const [query, served, refused] = [
    'subscription ($text: String) { on(text: $text) }',
    { data: { on: 1 } },
    { refused: 'LIMIT_EXCEEDED' },
  ];

  const kept = first(query);
  expect([await kept(), await second(query)(), await second(query)()]).toEqual([served, served, refused]);
  expect([await other(query, { text: 'x'.repeat(60_000) })(), await other(query)()]).toEqual([
    refused,
    served,
  ]);
  expect(await second('{ a }')()).toEqual({ data: { a: null } });
  await kept.stop();
  expect(await first(query)()).toEqual(served);
});
