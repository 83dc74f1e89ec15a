import { describe, expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

const open = () =>
  openCounted({
    typeDefs: `
      input Visibility { deleted: Boolean = false @auth(scopes: ["admin"]) }
      input Filter { name: String, or: [Filter!], visibility: Visibility = {} }
      interface Searchable { find(filter: Filter, limit: Int = 10 @auth(scopes: ["admin"])): Int }
      type Query implements Searchable { find(filter: Filter, limit: Int = 10): Int }`,
    resolvers: { Query: { find: () => 1 } },
  });
const byVariable = 'query ($f: Filter) { find(filter: $f) }';

describe('a guarded argument or input field with a default', () => {
  it.each([
    ['{ find }'],
    ['{ find(filter: { or: [{ name: "x", visibility: {} }] }) }'],
    ['query ($n: Int, $d: Boolean) { find(limit: $n, filter: { visibility: { deleted: $d } }) }'],
    [byVariable, { f: { or: [{ name: 'x' }, { visibility: {} }] } }],
    ['query ($f: Filter = { name: "x" }) { find(filter: $f) }'],
  ])('is allowed where it is omitted: %s %j', async (query, variables) => {
    const { answer, keyWith } = await open();
    expect((await answer(query, { key: await keyWith(), variables })).data).toEqual({ find: 1 });
  });

  it.each([
    ['{ find(limit: 10) }'],
    ['{ find(limit: null) }'],
    ['query ($n: Int) { find(limit: $n) }', { n: 10 }],
    ['query ($n: Int) { find(limit: $n) }', { n: null }],
    ['query ($n: Int = 10) { find(limit: $n) }'],
    ['{ find(filter: { visibility: { deleted: false } }) }'],
    ['{ find(filter: { visibility: { deleted: null } }) }'],
    ['{ find(filter: { or: [{}, { or: { visibility: { deleted: true } } }] }) }'],
    ['query ($d: Boolean) { find(filter: { visibility: { deleted: $d } }) }', { d: false }],
    ['query ($f: Filter!) { find(filter: { or: [$f] }) }', { f: { visibility: { deleted: true } } }],
    [byVariable, { f: { visibility: { deleted: null } } }],
    [byVariable, { f: { or: [{}, { or: { visibility: { deleted: true } } }] } }],
    ['query ($f: Filter = { visibility: { deleted: true } }) { find(filter: $f) }'],
  ])('is denied any explicit value: %s %j', async (query, variables) => {
    const { answer, keyWith } = await open();
    expect(await answer(query, { key: await keyWith(), variables })).toEqual({
      data: { find: null },
      denied: ['find'],
      calls: [],
    });
    expect((await answer(query, { key: await keyWith('admin'), variables })).data).toEqual({ find: 1 });
  });

  it('is denied its default inside a variable, which only the plugin can tell from omitting it', async () => {
    const { send, execute, keyWith } = await open();
    const request = { key: await keyWith(), variables: { f: { visibility: { deleted: false } } } };
    expect((await send(byVariable, request)).code).toBe('FORBIDDEN');
    expect((await execute(byVariable, request)).data).toEqual({ find: 1 });
  });

  it('counts an object that equals its default as omitted, where there is no plugin', async () => {
    const { execute, keyWith } = await openCounted({
      typeDefs: `
        input Page { size: Int }
        input Filter { page: Page = { size: 1 } @auth(scopes: ["admin"]) }
        type Query { find(filter: Filter): Int }`,
    });
    const key = await keyWith();
    const codeFor = async (size) =>
      (await execute(`query ($f: Filter = { page: { size: ${size} } }) { find(filter: $f) }`, { key })).code;
    expect([await codeFor(1), await codeFor(2)]).toEqual([undefined, 'FORBIDDEN']);
  });

  it('is judged for each alias', async () => {
    const { answer, keyWith } = await open();
    expect((await answer('{ a: find b: find(limit: 1) c: find }', { key: await keyWith() })).denied).toEqual([
      'b',
    ]);
  });
});

it('finds a guarded input field under types that are declared before it', async () => {
  const { answer, keyWith } = await openCounted({
    typeDefs: `
      input A { b: B }
      input B { c: C }
      input C { d: Int @auth(scopes: ["admin"]) }
      type Query { find(a: A): Int }`,
  });
  expect((await answer('{ find(a: { b: { c: { d: 1 } } }) }', { key: await keyWith() })).denied).toEqual([
    'find',
  ]);
});
