import { ApolloServer } from '@apollo/server';
import { buildSubgraphSchema } from '@apollo/subgraph';
import { buildClientSchema, getIntrospectionQuery, parse, printSchema, validateSchema } from 'graphql';
import { directiveTypeDefs } from 'keyscope';
import { deriveToken } from 'keyscope/client';
import { expect, it } from 'vitest';
import { dice } from '../guards/random/dice.js';
import { openApi, requestFrom, schemaOf } from '../support/library.js';

const everything = getIntrospectionQuery({
  inputValueDeprecation: true,
  oneOf: true,
  schemaDescription: true,
});

async function open(settings) {
  const api = await openApi({ introspection: 'scoped', protect: { management: false }, ...settings });
  async function viewOf(rights) {
    const { key } = await api.issue(rights);
    const { data, errors } = await api.send(everything, { key });
    expect(errors).toBeUndefined();
    const schema = buildClientSchema(data);
    expect(validateSchema(schema).map(String)).toEqual([]);
    return { key, schema, sdl: printSchema(schema) };
  }
  return { ...api, viewOf };
}

const typeDefs = `
  directive @audit(level: Clearance) on FIELD_DEFINITION
  directive @upper on FIELD
  enum Clearance { TOP }
  interface Node { id: ID }
  type Order implements Node { id: ID, "Our margin" margin: Money @auth(scopes: ["finance"]) }
  type Payslip implements Node { id: ID }
  scalar Money
  input Filter { text: String, fraud: Boolean @auth(scopes: ["finance"]) }
  type Query {
    orders(filter: Filter = { text: "a", fraud: true }, deleted: Boolean @auth(scopes: ["finance"])): [Order]
      @auth(scopes: ["read"])
    payslips: [Payslip] @auth(scopes: ["finance"])
  }
  type Mutation { refund: Order @auth(scopes: ["finance"]) }`;

it('shows a key only what it can use', async () => {
  const { viewOf } = await open({ typeDefs });
  expect((await viewOf({ scopes: ['read'] })).sdl.replace(/\s+/g, ' ')).toBe(
    'directive @upper on FIELD type Query { orders(filter: Filter = {text: "a"}): [Order] } input Filter { text: String } ' +
      'type Order implements Node { id: ID } interface Node { id: ID }',
  );
  expect((await viewOf({ scopes: ['*'] })).sdl).toMatch(/Our margin[^]*refund|refund[^]*Our margin/);
  const { sdl } = await viewOf({ scopes: ['*'], allowedFields: ['Query.payslips'] });
  expect(sdl).toContain('Payslip');
  expect(sdl).not.toMatch(/Order|Mutation|Filter/);
  expect((await viewOf({})).sdl).toContain('may run no query');
});

it('follows tokens, plans and changes to the key', async () => {
  const { send, issue, keyscope } = await open({ typeDefs, plans: { free: { scopes: ['read'] } } });
  const { key, apiKey, signingSecret } = await issue({ scopes: ['read', 'finance'], ownerId: 'acme' });
  const sees = async (key) =>
    (await send('{ __type(name: "Payslip") { name } }', { key })).data.__type !== null;
  expect(await sees(key)).toBe(true);
  expect(await sees(await deriveToken({ keyId: apiKey.id, signingSecret, scopes: ['read'] }))).toBe(false);
  await keyscope.owners.update('acme', { plan: 'free' });
  expect(await sees(key)).toBe(false);
  expect(await keyscope.keys.unusedScopes(apiKey.id)).toEqual(['read', 'finance']);
});

it('has no other way to the hidden names', async () => {
  const { send, keyWith } = await open({
    typeDefs: `${typeDefs} extend type Query { self: Query @public } extend type Mutation { self: Query @auth }`,
    resolvers: { Query: { self: () => ({}) }, Mutation: { self: () => ({}) } },
    protect: { management: true },
  });
  const key = await keyWith('read', 'keys:read');
  expect((await send(everything)).status).toBe(401);
  for (const [query, operationName, variables] of [
    ['{ self { __schema { types { name } } } }'],
    ['mutation { self { __schema { types { name } } } }'],
    ['{ __schema { types { name } } orders { id } }'],
    ['query ($s: Boolean!) { __schema { types { name } } orders @skip(if: $s) { id } }', null, { s: true }],
    ['query ($s: Boolean!) { __schema { types { name } } }', null, { s: 'no' }],
    ['query A { __typename } query B { __schema { types { name } } }', 'B'],
    ['{ payslip { id } orders { margn } }'],
    ['{ apiKeyRootFields apiKeyScopes { name fields } }'],
  ]) {
    const { body } = await send(query, { key, operationName, variables });
    expect(JSON.stringify(body), query).not.toMatch(/Payslip|payslips|margin|finance|fraud/);
  }
  expect((await send('{ apiKeyRootFields }', { key })).data.apiKeyRootFields).toContain('Query.orders');
  expect(await send('{ payslips { id } }', { key })).toMatchObject({ status: 200, code: 'FORBIDDEN' });
  expect((await send('{ __schema { description } orders { id } }', { key })).errors[0].message).toMatch(
    /of their own/,
  );
});

it('keeps what a plan withholds out of the catalogue, though the key has the scope', async () => {
  const plans = { free: { scopes: ['read'] } };
  const { send, issue } = await open({ typeDefs, plans, defaultPlan: 'free', protect: { management: true } });
  const { key } = await issue({ ownerId: 'acme', scopes: ['read', 'finance', 'keys:read'] });
  const { data } = await send('{ apiKeyRootFields apiKeyScopes { name fields } }', { key });
  expect(data.apiKeyRootFields).toContain('Query.orders');
  expect(JSON.stringify(data)).not.toMatch(/payslips|margin|fraud|refund/);
});

it.each([
  ['type Query { a: Int @auth }', {}],
  ['type Query @auth(scopes: ["read"]) { a: Int }', {}],
  ['type Query { a: Int }', { 'Query.*': { auth: { scopes: ['read'] } } }],
  ['type Query { a: Int }', { 'Query.*': { public: {} } }],
])("keeps a subgraph's SDL for a key that has every scope: %s %j", async (sdl, rules) => {
  const schema = buildSubgraphSchema({ typeDefs: parse(directiveTypeDefs + sdl) });
  const { send, keyWith } = await open({ schema, rules });
  const ask = async (...scopes) =>
    (await send('{ _service { sdl } }', { key: await keyWith(...scopes) })).code;
  expect([await ask('read'), await ask('*')]).toEqual(['FORBIDDEN', undefined]);
});

const scopes = ['a', 'b', 'c'];

/** Every name is unlike every other, so a hidden one can be searched for. A rule is a scope, or undefined. */
function randomSpec(roll) {
  let count = 0;
  const rule = (chance) => (roll.chance(chance) ? roll.pick(scopes) : undefined);
  const [objects, inputs] = [roll.times(3, 6, (i) => `Ob${i}_`), roll.times(2, 3, (i) => `In${i}_`)];
  const input = (mayNeedObject) => {
    const type = roll.pick(['Int', 'En_', ...inputs]);
    const isRequired = (mayNeedObject || !inputs.includes(type)) && roll.chance(0.3);
    return { name: `i${count++}_`, type, isRequired, rule: rule(0.3) };
  };
  const field = (type = roll.pick(['Int', 'Int', 'Wide_', 'Narrow_', 'Un_', ...objects])) => ({
    name: `f${count++}_`,
    type,
    args: roll.times(0, 2, () => input(true)),
    rule: rule(0.35),
  });
  const wide = [field(), field('Wide_')];
  const narrow = [...wide, field()];
  // An implementation has rules of its own, and may return a narrower type.
  const implement = (fields) =>
    fields.map((declared) => ({
      ...declared,
      type: declared.type === 'Wide_' ? roll.pick(['Wide_', 'Narrow_', objects[0]]) : declared.type,
      args: declared.args.map((arg) => ({ ...arg, rule: rule(0.2) })),
      rule: rule(0.25),
    }));
  const bare = (fields) =>
    fields.map((it) => ({
      ...it,
      rule: undefined,
      args: it.args.map((arg) => ({ ...arg, rule: undefined })),
    }));
  const types = objects.map((name, index) => {
    const faces = index === 0 ? ['Wide_', 'Narrow_'] : roll.pick([[], ['Wide_'], ['Wide_', 'Narrow_']]);
    const inherited = implement([[], wide, narrow][faces.length]);
    return { name, faces, rule: rule(0.2), fields: [...inherited, ...roll.times(1, 2, () => field())] };
  });
  const root = (name) => ({ name, faces: [], isRoot: true, fields: roll.times(1, 4, () => field()) });
  return {
    objects: [...types, root('Query'), root('Mutation')],
    faces: [
      { name: 'Wide_', faces: [], fields: bare(wide) },
      { name: 'Narrow_', faces: ['Wide_'], fields: bare(narrow) },
    ],
    union: [objects[1], ...roll.some(objects.slice(2), 0.5)],
    inputs: inputs.map((name) => ({ name, fields: roll.times(1, 3, () => input(false)) })),
  };
}

function print({ objects, faces, union, inputs }) {
  const auth = ({ rule }) => (rule ? `@auth(scopes: ["${rule}"])` : '');
  const input = (it) => `"Of ${it.name}" ${it.name}: ${it.type}${it.isRequired ? '!' : ''} ${auth(it)}`;
  const field = (it) =>
    `"Of ${it.name}" ${it.name}${it.args.length ? `(${it.args.map(input)})` : ''}: ${it.type} ${auth(it)}`;
  const composite = (kind) => (it) =>
    `${kind} ${it.name} ${it.faces.length ? `implements ${it.faces.join(' & ')}` : ''} ${auth(it)} { ${it.fields.map(field)} }`;
  return [
    `enum En_ { X } union Un_ = ${union.join(' | ')}`,
    ...objects.map(composite('type')),
    ...faces.map(composite('interface')),
    ...inputs.map(({ name, fields }) => `input ${name} { ${fields.map(input)} }`),
  ].join('\n');
}

/** The coordinates that a key can use. It takes each type to be usable until that leads to a contradiction. */
function usableBy(spec, { scopes: held, allowedFields }) {
  const passes = ({ rule }) => !rule || held.includes(rule);
  const lost = new Set();
  const canGive = (input) => passes(input) && !lost.has(input.type);
  const canFill = (inputs) => inputs.every((input) => !input.isRequired || canGive(input));
  const resultsOf = ({ type }) =>
    spec.objects.filter(
      (it) =>
        !lost.has(it.name) &&
        (it.name === type || it.faces.includes(type) || (type === 'Un_' && spec.union.includes(it.name))),
    );
  const fieldsOf = (type) =>
    type.fields.filter(
      (field) =>
        passes(field) &&
        canFill(field.args) &&
        (field.type === 'Int' || resultsOf(field).length > 0) &&
        (!type.isRoot || !allowedFields.length || allowedFields.includes(`${type.name}.${field.name}`)),
    );
  for (let round = 0; round < 12; round++) {
    for (const { name, fields } of spec.inputs) if (!canFill(fields) || !fields.some(canGive)) lost.add(name);
    for (const type of spec.objects) if (!passes(type) || fieldsOf(type).length === 0) lost.add(type.name);
  }
  const usable = new Set();
  const inputs = new Set();
  const reached = new Set(spec.objects.filter(({ isRoot }) => isRoot));
  for (const type of reached) {
    for (const field of fieldsOf(type)) {
      usable.add(`${type.name}.${field.name}`);
      for (const arg of field.args.filter(canGive)) {
        usable.add(`${type.name}.${field.name}.${arg.name}`);
        inputs.add(arg.type);
      }
      for (const result of resultsOf(field)) reached.add(result);
    }
  }
  for (const name of inputs)
    for (const field of spec.inputs.find((it) => it.name === name)?.fields.filter(canGive) ?? []) {
      usable.add(`${name}.${field.name}`);
      inputs.add(field.type);
    }
  return usable;
}

it('gives random keys of random schemas a valid schema with all that they can use, and nothing else', async () => {
  const seen = new Set();
  const { keyscope, issue } = await open({ defaultRateLimits: [] });
  for (let seed = 0; seed < Number(process.env.KEYSCOPE_TEST_CASES ?? 480) / 8; seed++) {
    const roll = dice(3_000_000 + seed);
    const spec = randomSpec(roll);
    const whole = schemaOf(print(spec));
    expect(validateSchema(whole)).toEqual([]);
    const { send, stop } = await serveOn(keyscope, whole);
    const roots = spec.objects
      .filter(({ isRoot }) => isRoot)
      .flatMap((it) => it.fields.map(({ name }) => `${it.name}.${name}`));
    for (let turn = 0; turn < 8; turn++) {
      const rights = {
        scopes: roll.some(scopes, 0.55),
        allowedFields: roll.chance(0.3) ? roll.some(roots, 0.5) : [],
      };
      const data = await send(everything, (await issue(rights)).key);
      const view = buildClientSchema(data);
      const given = `${print(spec)}\n${JSON.stringify(rights)}\n${printSchema(view)}`;
      expect(validateSchema(view).map(String), given).toEqual([]);

      const usable = usableBy(spec, rights);
      const shown = data.__schema.types
        .filter(({ kind, name }) => kind !== 'INTERFACE' && !name.startsWith('__'))
        .flatMap((type) =>
          (type.fields ?? type.inputFields ?? []).flatMap(({ name, args = [] }) => [
            `${type.name}.${name}`,
            ...args.map((arg) => `${type.name}.${name}.${arg.name}`),
          ]),
        );
      expect(shown.filter((name) => name !== 'Query._empty').sort(), given).toEqual([...usable].sort());
      const known = new Set([...usable].flatMap((coordinate) => coordinate.split('.')));
      const named = JSON.stringify(data).match(/\b(?:Ob|In|f|i)\d+_/g) ?? [];
      expect(
        named.filter((name) => !known.has(name)),
        given,
      ).toEqual([]);
      for (const { name, kind } of data.__schema.types) seen.add(`${name} ${kind}`);
      if (usable.size === 0) seen.add('nothing');
    }
    await stop();
  }
  const expected = [
    'Wide_ INTERFACE',
    'Wide_ UNION',
    'Narrow_ INTERFACE',
    'Narrow_ UNION',
    'Un_ UNION',
    'nothing',
  ];
  expect(expected.filter((what) => !seen.has(what))).toEqual([]);
}, 120_000);

async function serveOn(keyscope, whole) {
  const schema = keyscope.protect(whole, { management: false });
  const server = new ApolloServer({ schema, plugins: [keyscope.plugin()], stopOnTerminationSignals: false });
  async function send(query, key) {
    const contextValue = await keyscope.context(requestFrom({ key }));
    return (await server.executeOperation({ query }, { contextValue })).body.singleResult.data;
  }
  return { send, stop: () => server.stop() };
}
