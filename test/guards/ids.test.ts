import { describe, expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

const projects = (...ids) => ({ resources: [{ type: 'project', ids }] });

describe('a rule by arg', () => {
  const open = () =>
    openCounted({
      typeDefs: `
        input Line { projectId: ID }
        input Move { lines: [Line] }
        type Board @resource(type: "project", arg: "id") { name(id: ID): String }
        type Query {
          project(id: Int = 2): Int @resource(type: "project", arg: "id")
          move(input: Move): Int @resource(type: "project", arg: "input.lines.projectId")
          inbox(of: ID): Int @owner(arg: "of", unless: ["support"])
          board: Board
        }`,
      resolvers: {
        Query: { project: (_, { id }) => id, move: () => 1, inbox: () => 1, board: () => ({ name: 'x' }) },
      },
    });

  it.each(['{ a: project(id: 1) b: project(id: 2) }', '{ b: project(id: 2) a: project(id: 1) }'])(
    'is checked for each alias in %s',
    async (query) => {
      const { answer, keyFor } = await open();
      expect(await answer(query, { key: await keyFor(projects('1')) })).toEqual({
        data: { a: 1, b: null },
        denied: ['b'],
        calls: ['Query.project'],
      });
    },
  );

  it("checks an argument's default", async () => {
    const { answer, keyFor } = await open();
    expect((await answer('{ project }', { key: await keyFor(projects('1')) })).denied).toEqual(['project']);
    expect((await answer('{ project }', { key: await keyFor(projects('2')) })).denied).toEqual([]);
  });

  it.each([
    [{ lines: [{ projectId: 1 }, { projectId: '3' }] }, true],
    [{ lines: [{ projectId: 1 }, { projectId: 2 }] }, false],
    [{ lines: [{ projectId: 1 }, {}] }, false],
    [{ lines: [{ projectId: 1 }, null] }, false],
    [{ lines: [] }, false],
    [undefined, false],
  ])(
    'checks every element of %j, and denies an absent id only to a restricted key',
    async (input, allowed) => {
      const { answer, keyFor } = await open();
      const runs = async (settings) =>
        (
          await answer('query ($input: Move) { move(input: $input) }', {
            key: await keyFor(settings),
            variables: { input },
          })
        ).calls.length === 1;
      expect([await runs(projects('1', '3')), await runs(projects('*')), await runs({})]).toEqual([
        allowed,
        true,
        true,
      ]);
    },
  );

  it.each([
    [{ ownerId: 'ann' }, ['b', 'c']],
    [{}, ['a', 'b', 'c']],
    [{ scopes: ['support'] }, []],
  ])('compares the owner of a key with %j', async (settings, denied) => {
    const { answer, keyFor } = await open();
    const query = '{ a: inbox(of: "ann") b: inbox(of: "bob") c: inbox(of: null) }';
    expect((await answer(query, { key: await keyFor(settings) })).denied).toEqual(denied);
  });

  it('applies to each field of the type that it stands on', async () => {
    const { answer, keyFor } = await open();
    const { data } = await answer('{ board { a: name(id: 1) b: name(id: 2) } }', {
      key: await keyFor(projects('1')),
    });
    expect(data.board).toEqual({ a: 'x', b: null });
  });
});

describe('a rule by field', () => {
  class ObjectId {
    constructor(text) {
      this.text = text;
    }
    toString() {
      return this.text;
    }
  }
  const notes = [
    { text: 'mine', author: 'ann', project: { id: 1 } },
    { text: 'theirs', author: 'bob', project: { id: 2 } },
  ];
  const open = (resolvers = {}) =>
    openCounted({
      typeDefs: `
        type Project { id: ID }
        type Note @owner(field: "ownerId", unless: ["support"]) { text: String, ownerId: ID }
        type Card { text: String, project: Project, draft: String @owner(field: "author") }
        type Query {
          notes: [Note!], note(at: Int!): Note
          cards: [Card] @resource(type: "project", field: "project.id")
        }`,
      resolvers: {
        Query: { notes: () => notes, note: (_, { at }) => notes[at], cards: () => notes },
        Note: { ownerId: async ({ author }) => author },
        Card: { draft: ({ text }) => text },
        ...resolvers,
      },
    });

  it("leaves an object out of a list, denies it alone, and reads the id through the field's resolver", async () => {
    const { answer, keyFor } = await open();
    const query =
      '{ notes { text } a: note(at: 0) { text } b: note(at: 1) { __typename } c: note(at: 2) { text } }';
    expect(await answer(query, { key: await keyFor({ ownerId: 'ann' }) })).toMatchObject({
      data: { notes: [{ text: 'mine' }], a: { text: 'mine' }, b: null, c: null },
      denied: ['b'],
    });
  });

  it('reads no id for a key that has an unless scope', async () => {
    const { answer, keyWith } = await open();
    const { data, calls } = await answer('{ notes { text } }', { key: await keyWith('support') });
    expect([data.notes.length, calls]).toEqual([2, ['Query.notes']]);
  });

  it('gives a key with no owner an empty list, and does not fetch a single object for it', async () => {
    const { answer, keyWith } = await open({ Note: { ownerId: () => null } });
    const { data, denied, calls } = await answer('{ notes { text } note(at: 0) { text } }', {
      key: await keyWith(),
    });
    expect([data, denied]).toEqual([{ notes: [], note: null }, ['note']]);
    expect(calls).not.toContain('Query.note');
  });

  it('on a field checks the objects that it returns', async () => {
    const { answer, keyFor } = await open();
    expect((await answer('{ cards { text } }', { key: await keyFor(projects('2')) })).data.cards).toEqual([
      { text: 'theirs' },
    ]);
  });

  it('on a leaf field checks its parent, before the resolver', async () => {
    const { answer, keyFor } = await open();
    expect(await answer('{ cards { draft } }', { key: await keyFor({ ownerId: 'ann' }) })).toEqual({
      data: { cards: [{ draft: 'mine' }, { draft: null }] },
      denied: ['cards.1.draft'],
      calls: ['Query.cards', 'Card.draft'],
    });
  });

  it.each([
    ['an ObjectId', () => new ObjectId('ann'), 2],
    ['a list of the owner alone', () => ['ann', 'ann'], 2],
    ['a list with another owner', () => ['ann', 'bob'], 0],
    ['an empty list', () => [], 0],
    ['a plain object', () => ({ toString: () => 'ann' }), 0],
    ['a rejection', () => Promise.reject(new Error('down')), 0],
    ['an exception', () => JSON.parse('{'), 0],
  ])('shows, where the id is %s, the right number of objects', async (_, ownerId, count) => {
    const { answer, keyFor } = await open({ Note: { ownerId } });
    const { data } = await answer('{ notes { text } }', { key: await keyFor({ ownerId: 'ann' }) });
    expect(data.notes).toHaveLength(count);
  });
});

it('denies an empty list beside one whose ids pass', async () => {
  const { answer, keyFor } = await openCounted({
    typeDefs: `
      type Group @resource(type: "project", field: "ids") { ids: [[ID]] }
      type Query { count(ids: [[ID]]): Int @resource(type: "project", arg: "ids"), groups: [Group] }`,
    resolvers: { Query: { groups: () => [{ ids: [[1], []] }, { ids: [[1]] }] } },
  });
  const query = '{ a: count(ids: [[1], []]) b: count(ids: [[1]]) groups { ids } }';
  const { data, denied } = await answer(query, { key: await keyFor(projects('1')) });
  expect([denied, data.groups]).toEqual([['a'], [{ ids: [['1']] }]]);
});

it('denies a caller with no key whatever has a rule by id, before it is fetched', async () => {
  const { answer, send } = await openCounted({
    typeDefs: `
      type Note @owner(field: "id") { id: ID }
      type Page { size(of: ID): Int @resource(type: "project", arg: "of"), notes: [Note] }
      union Entry = Note | Page
      type Query @public { page: Page }
      type Mutation @public { post: Entry }`,
    resolvers: { Query: { page: () => ({ size: 1 }) }, Page: { notes: () => [] } },
  });
  expect(await answer('{ page { size(of: 1) notes { id } } }')).toMatchObject({
    denied: ['page.size', 'page.notes'],
    calls: ['Query.page'],
  });
  expect((await send('mutation { post { ... on Note { id } } }')).status).toBe(401);
});

it("a path through an interface or a union goes through the resolver of each object's own type", async () => {
  const notes = ['User', 'Org', undefined].map((__typename) => ({
    text: __typename,
    owner: { __typename, id: 1 },
  }));
  const { answer, keyFor } = await openCounted({
    typeDefs: `
      interface Actor { id: ID! }
      union Party = User | Org
      type User implements Actor { id: ID! }
      type Org implements Actor { id: ID! }
      type Note @owner(field: "owner.id") { text: String, owner: Actor }
      type Memo @owner(field: "owner.id") { text: String, owner: Party }
      type Query { notes: [Note], memos: [Memo] }`,
    resolvers: { Query: { notes: () => notes, memos: () => notes }, Org: { id: ({ id }) => `org-${id}` } },
  });
  const seenBy = async (ownerId) =>
    (await answer('{ notes { text } memos { text } }', { key: await keyFor({ ownerId }) })).data;

  expect(await seenBy('1')).toEqual({ notes: [{ text: 'User' }], memos: [{ text: 'User' }] });
  expect(await seenBy('org-1')).toEqual({ notes: [{ text: 'Org' }], memos: [{ text: 'Org' }] });
});
