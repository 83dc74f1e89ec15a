import { expect, it } from 'vitest';
import { openApi } from '../support/library.js';
import { openCounted } from '../support/counted.js';

const rows = Array.from({ length: 10_000 }, () => ({ id: 1, cost: 1, price: 1, vault: {} }));
const open = () =>
  openCounted({
    typeDefs: `
      type Vault @owner(field: "id") { id: ID }
      type Row { id: ID, cost: Int @auth(scopes: ["costs"]), price: Int! @auth(scopes: ["costs"]), vault: Vault }
      input Claim { key: String, count: Int }
      type Query { rows: [Row], echo(text: String): Int, claim(input: Claim): Int }`,
    resolvers: {
      Query: {
        rows: () => rows,
        echo: (_, { text }) => Promise.reject(new Error(`Cannot use ${text}`)),
      },
    },
    apollo: { includeStacktraceInErrorResponses: true },
  });

it('gives ten errors for each selection that is denied on 10,000 rows, and null in every row', async () => {
  const { answer, keyFor } = await open();
  const { data, denied } = await answer('{ rows { id cost vault { id } } }', {
    key: await keyFor({ ownerId: 'a' }),
  });
  expect(denied).toHaveLength(20);
  expect(data.rows).toEqual(rows.map(() => ({ id: '1', cost: null, vault: null })));
});

it('gives ten errors for a non-null field too', async () => {
  const { send, keyWith } = await open();
  const { data, errors } = await send('{ rows { price } }', { key: await keyWith() });
  expect(errors.map(({ extensions }) => extensions.code)).toEqual(Array(10).fill('FORBIDDEN'));
  expect(data.rows).toEqual(rows.map(() => null));
});

it("repeats no credential, in a message or in a stack trace, and keeps other errors' traces", async () => {
  const { send, keyWith } = await open();
  const key = await keyWith();
  const foreign = 'a-key-in-some-other-format';
  const answers = [
    await send('query ($text: String) { echo(text: $text) }', { key, variables: { text: key } }),
    await send(`{ claim(input: "${key}") }`, { key }),
    await send('query ($c: Claim) { claim(input: $c) }', {
      key,
      variables: { c: { key: foreign, extra: 1 } },
    }),
  ];
  for (const { errors } of answers) {
    expect(errors).toHaveLength(1);
    expect(JSON.stringify(errors)).not.toContain(key.slice(-30));
    expect(JSON.stringify(errors)).not.toContain(foreign);
  }
  expect((await send('{ echo(text: "this") }', { key })).errors[0].extensions).toHaveProperty('stacktrace');
});

it.each([
  ['a non-null field of rows that are partly asynchronous', '{ rows { inner { secret } } }'],
  ['a screened list of promises whose rows fail', '{ owned { failing } }'],
])('leaves no rejection unhandled, which would end the process, for %s', async (_, query) => {
  const later = (value) => new Promise((resolve) => setTimeout(resolve, 5, value));
  const fail = () => {
    throw new Error('broken');
  };
  const { send, issue } = await openApi({
    typeDefs: `
      type Inner { secret: Int! @auth(scopes: ["secrets"]) }
      type Row { ownerId: ID, inner: Inner!, failing: Int! }
      type Query { rows: [Row!], owned: [Row!] @owner(field: "ownerId") }`,
    resolvers: {
      Query: {
        rows: () => [{ inner: later({}) }, { inner: {} }],
        owned: () => [() => later().then(fail), fail].map(async (failing) => ({ ownerId: 'ann', failing })),
      },
    },
  });
  const unhandled = [];
  const note = (error) => unhandled.push(error.message);
  process.on('unhandledRejection', note);
  const { data } = await send(query, await issue({ ownerId: 'ann' }));
  await later().then(later).then(later);
  process.off('unhandledRejection', note);
  expect([Object.values(data), unhandled]).toEqual([[null], []]);
});
