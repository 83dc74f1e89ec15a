import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { isMetBy } from '../../src/operations/needed-scopes.js';
import { smallestScopes } from '../../src/operations/smallest-scopes.js';
import { openApi } from '../support/library.js';
import { runProgram } from '../support/program.js';
import { fileOf, writeFiles } from './operator.js';

const typeDefs = `
  interface Item @auth(scopes: ["items"]) { title: String price: Int @auth(scopes: ["prices"]) }
  type Book implements Item @auth(scopes: ["books"]) { title: String price: Int }
  type Film implements Item @auth(scopes: ["films"]) { title: String price: Int cut: String @auth(scopes: ["cuts"]) }
  union Found = Book | Film
  type Profile @owner(field: "id", unless: ["staff"]) { id: ID }
  input Tag { label: String! @auth(scopes: ["tags"]) }
  input Edit { note: String, rank: Int = 1 @auth(scopes: ["ranks"]), tag: Tag, more: [Edit!] }
  type Query @auth(scopes: ["read"]) {
    status: String @public
    items(drafts: Boolean = false @auth(scopes: ["drafts"])): [Item]
    search: [Found]
    profile: Profile
    a: Int @auth(anyScopes: ["hub", "left"])
    b: Int @auth(anyScopes: ["hub", "left"]) @auth(anyScopes: ["hub", "right"])
    c: Int @auth(anyScopes: ["c", "left"]) @auth(anyScopes: ["d", "right"])
    wide: Int @auth(scopes: ["orders:*"])
    narrow: Int @auth(anyScopes: ["*", "orders:read"])
  }
  type Mutation { edit(edit: Edit): Book @auth(scopes: ["write"]) tag(tags: [Tag!]!): Int @auth }`;
const all = () => [
  { __typename: 'Book', title: 'B', price: 1 },
  { __typename: 'Film', title: 'F', price: 2, cut: 'C' },
];
const numbers = Object.fromEntries(['a', 'b', 'c', 'wide', 'narrow'].map((name) => [name, () => 1]));
const resolvers = {
  Query: { status: () => 'up', items: all, search: all, ...numbers },
  Mutation: { edit: () => all()[0], tag: () => 1 },
};

function scopesFor(documents, ...flags) {
  const files = writeFiles(Object.fromEntries(documents.map((text, n) => [`${n}.graphql`, text])));
  return runProgram([
    'scopes',
    '--schema',
    fileOf(typeDefs, 'schema.graphql'),
    ...Object.values(files),
    ...flags,
  ]);
}

/** Films come back as empty objects for a selection that is only about books, so those do not count as an answer. */
const answerOf = ({ body }) =>
  JSON.stringify(body, (_, value) =>
    Array.isArray(value) ? value.filter((item) => Object.keys(item).length) : value,
  );

describe('scopes', () => {
  it.each([
    { what: 'a public field', operations: ['{ status }'], scopes: '' },
    { what: 'an interface', operations: ['{ items { price } }'], scopes: 'books films items prices read' },
    {
      what: 'one member of a union',
      operations: ['{ search { ... on Book { title } } }'],
      scopes: 'books items read',
    },
    { what: 'only type names', operations: ['{ search { __typename } }'], scopes: 'books films items read' },
    {
      what: 'fragments in other files',
      operations: ['{ search { ...Outer } }'],
      fragments: [
        'fragment Outer on Found { ...Inner }',
        'fragment Inner on Film { cut price @skip(if: true) }',
      ],
      scopes: 'cuts films items read',
    },
    {
      what: 'variables in a condition and an argument',
      operations: [
        'query ($on: Boolean!) { items(drafts: $on) { ... on Book { price @include(if: $on) } } }',
      ],
      variables: { on: true },
      scopes: 'books drafts items prices read',
    },
    { what: 'alternatives that share a scope', operations: ['{ a }', '{ b }'], scopes: 'hub read' },
    { what: 'alternatives where greed fails', operations: ['{ a b }', '{ c }'], scopes: 'left read right' },
    { what: 'a wildcard that is needed', operations: ['{ wide narrow }'], scopes: 'orders:* read' },
    { what: 'a wildcard that is not', operations: ['{ narrow }'], scopes: 'orders:read read' },
    {
      what: 'a nested input field',
      operations: ['mutation { edit(edit: { more: [{ rank: 1 }] }) { title } }'],
      scopes: 'books items ranks write',
    },
    {
      what: 'an input field that a variable must set',
      operations: ['mutation ($tags: [Tag!]!) { tag(tags: $tags) }'],
      variables: { tags: [{ label: 'x' }] },
      scopes: 'tags',
    },
    {
      what: "a variable's default",
      operations: ['mutation ($edit: Edit = { rank: 2 }) { edit(edit: $edit) { title } }'],
      scopes: 'books items ranks write',
    },
    {
      what: 'the management API',
      operations: [
        '{ apiAccessPaused apiKeyEvents(filter: { type: "none" }) { nodes { id } } }',
        'mutation { createApiKey(input: { name: "n", scopes: ["books"], credits: { remaining: 1 } }) { apiKey { name } } }',
      ],
      scopes: 'audit:read books keys:admin keys:read keys:write',
    },
  ])(
    'gives enough for $what, and nothing that can be removed',
    async ({ operations, fragments = [], variables, scopes }) => {
      const { stdout, stderr } = await scopesFor([...operations, ...fragments]);
      const printed = stdout.split('\n').filter(Boolean);
      expect(printed.join(' '), stderr).toBe(scopes);

      const { send, keyWith } = await openApi({ typeDefs, resolvers });
      const answersWith = async (held) => {
        const key = await keyWith(...held);
        const sent = operations.map((text) => send([text, ...fragments].join('\n'), { key, variables }));
        return (await Promise.all(sent)).map(answerOf);
      };
      const whole = await answersWith(['*']);
      expect(whole.join()).not.toContain('"errors"');
      expect(await answersWith(printed)).toEqual(whole);
      for (const removed of printed)
        expect(await answersWith(printed.filter((scope) => scope !== removed)), removed).not.toEqual(whole);
    },
  );

  it('notes what depends on values, and counts the values that it is given', async () => {
    const documents = ['mutation ($edit: Edit) { edit(edit: $edit) { title } }', '{ profile { id } }'];
    expect(JSON.parse((await scopesFor(documents, '--json')).stdout)).toMatchObject({
      scopes: ['books', 'items', 'read', 'write'],
      neededBy: { write: ['Mutation.edit'] },
      notes: [
        'Edit.rank also needs ranks if a variable sets it.',
        'Tag.label also needs tags if a variable sets it.',
        "Profile also needs staff if the object is another owner's.",
      ],
    });
    const variables = fileOf('{ "edit": { "more": [{ "rank": 3 }] } }', 'variables.json');
    expect((await scopesFor(documents, '--variables', variables, '--explain')).stdout).toMatch(
      /^ranks +Edit\.rank$/m,
    );
  });

  it('avoids a scope on request, or says which rule needs it', async () => {
    expect((await scopesFor(['{ b }'], '--without', 'hub')).stdout).toBe('left\nread\nright\n');
    expect(await scopesFor(['{ b }'], '--without', 'read')).toMatchObject({
      code: 2,
      stderr: 'keyscope: --without: Query.b needs read\n',
    });
  });

  it.each([
    [['{ a }', '\n{ missing }'], /1\.graphql:2: Cannot query field "missing"/],
    [['{ ...Absent }'], /0\.graphql:1: Unknown fragment/],
    [
      ['{ ...F }', 'fragment F on Query { a }', 'fragment F on Query { b }'],
      /2\.graphql:1: .*different fragment/,
    ],
    [['subscription { a }'], /no subscription type/],
    [['fragment F on Query { a }'], /no operation/],
  ])('prints no scopes for %j', async (documents, message) => {
    expect(await scopesFor(documents)).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  });
});

describe('the search for the smallest set', () => {
  const subsetsOf = (names) =>
    names.reduce((sets, name) => sets.flatMap((set) => [set, [...set, name]]), [[]]);
  const requirementsOf = (names) =>
    fc.array(fc.array(fc.subarray(names, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 3 }), {
      maxLength: 8,
    });
  const meets = (scopes, requirements) => requirements.every((requirement) => isMetBy(scopes, requirement));

  it('is as small as trying every set', () => {
    const names = [...'abcdefgh'];
    const property = fc.property(requirementsOf(names), (requirements) => {
      const found = smallestScopes(requirements, (scope) => scope.charCodeAt(0));
      const sizes = subsetsOf(names).flatMap((set) => (meets(set, requirements) ? set.length : []));
      expect([meets(found, requirements), found.length]).toEqual([true, Math.min(...sizes)]);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('takes a wildcard only where it must, and nothing that one covers', () => {
    const plain = ['a:x', 'a:b:x', 'b:x', 'c'];
    const property = fc.property(requirementsOf([...plain, '*', 'a:*', 'a:b:*', 'b:*']), (requirements) => {
      const found = smallestScopes(requirements, () => 0);
      expect(meets(found, requirements)).toBe(true);
      for (const scope of found)
        expect(
          meets(
            found.filter((other) => other !== scope),
            requirements,
          ),
        ).toBe(false);
      expect(found.every((scope) => plain.includes(scope))).toBe(meets(plain, requirements));
    });
    fc.assert(property, { seed: 2, numRuns: 300 });
  });

  it('copes with hundreds of linked choices', () => {
    const chain = Array.from({ length: 200 }, (_, n) => [[`s${n}`], [`s${n + 1}`]]);
    expect(smallestScopes(chain, () => 0)).toHaveLength(100);
  });
});
