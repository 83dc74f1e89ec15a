import { isListType, getNamedType, getNullableType, isLeafType } from 'graphql';
import { costTypeDefs } from 'keyscope';
import { expect, it } from 'vitest';
import { dice } from '../guards/random/dice.js';
import { openApi, schemaOf } from '../support/library.js';

const objects = ['A', 'B', 'C'];
const listSize = 3;

/** Each field has one shape in every type, so that any selections merge, and its own weight and size in each. */
const shapes = {
  n: { type: 'Int' },
  ns: { type: '[Int]', slices: true },
  one: { type: 'Thing' },
  a: { type: 'A' },
  many: { type: '[Thing]', slices: true },
  bs: { type: '[B]' },
  page: { type: 'Connection', slices: true },
};

function randomSpec(roll) {
  const weight = () => (roll.chance(0.4) ? roll.pick([0, 2, 7]) : undefined);
  const fieldsOf = () =>
    Object.fromEntries(
      Object.keys(shapes).map((name) => [
        name,
        {
          weight: weight(),
          assumed: name === 'bs' ? roll.pick([undefined, 1, 4]) : undefined,
          isDenied: roll.chance(0.08),
        },
      ]),
    );
  const types = objects.map((name) => [name, { weight: weight(), fields: fieldsOf() }]);
  return { ...Object.fromEntries(types), Query: { fields: fieldsOf() } };
}

function print(spec) {
  const cost = ({ weight }) => (weight === undefined ? '' : `@cost(weight: ${weight})`);
  const fieldsOf = (fields = {}) =>
    Object.entries(shapes).map(([name, { type, slices }]) => {
      const field = fields[name] ?? {};
      const rules = [cost(field), field.assumed ? `@listSize(assumedSize: ${field.assumed})` : ''];
      return `${name}${slices ? '(first: Int)' : ''}: ${type} ${rules.join(' ')} ${field.isDenied ? '@auth(scopes: ["x"])' : ''}`;
    });
  return `${costTypeDefs} interface Thing { ${fieldsOf()} } type Connection { nodes: [Thing] }
    type Query { ${fieldsOf(spec.Query.fields)} }
    ${objects.map((name) => `type ${name} implements Thing ${cost(spec[name])} { ${fieldsOf(spec[name].fields)} }`).join('\n')}`;
}

/** Resolvers that keep to their sizes, and add up the weight of all that they return. */
function implement(spec, roll, work) {
  function valueOf(type, weight) {
    if (!work.isFull && roll.chance(0.15)) return null;
    if (isLeafType(type)) return ((work.points += weight ?? 0), 1);
    const __typename = type.name === 'Thing' ? roll.pick(objects) : type.name;
    work.points += weight ?? spec[__typename]?.weight ?? 1;
    return { __typename };
  }
  function resolve(parent, { first }, _, { parentType, fieldName, returnType }) {
    const { weight, assumed } = spec[parentType.name]?.fields[fieldName] ?? {};
    const size = parent?.size ?? (first >= 1 ? first : Math.max(assumed ?? listSize, -(first ?? 0)));
    const type = getNamedType(returnType);
    if (isListType(getNullableType(returnType)))
      return Array.from({ length: work.isFull ? size : roll.pick([0, 1, size]) }, () =>
        valueOf(type, weight),
      );
    const value = valueOf(type, weight);
    return value && fieldName === 'page' ? { size } : value;
  }
  const all = Object.fromEntries(Object.keys(shapes).map((name) => [name, resolve]));
  return {
    ...Object.fromEntries([...objects, 'Query'].map((name) => [name, all])),
    Connection: { nodes: resolve },
  };
}

/** One selection, written plainly and in disguise: with fragments, variables and repeats that merge. */
function randomOperation(roll, withTypeNames) {
  const variables = {};
  const fragments = [];
  let aliases = 0;
  function select(type, depth) {
    const parts = roll.times(1, 3, () => {
      const on = type === 'Thing' && roll.chance(0.4) ? roll.pick(objects) : type;
      const name = roll.pick(depth === 0 ? ['n', 'ns'] : Object.keys(shapes));
      const first = shapes[name].slices ? roll.pick([undefined, 1, 2, 4, 0, -1, -4, null]) : undefined;
      const returned = shapes[name].type.replace(/\W/g, '');
      const inner = returned === 'Int' ? ['', ''] : select(name === 'page' ? 'Thing' : returned, depth - 1);
      const alias = `k${aliases++}`;
      const field = (value, set) =>
        `${alias}: ${name}${first === undefined ? '' : `(first: ${value})`} ${name === 'page' ? `{ nodes ${set} }` : set}`;
      if (first !== undefined) variables[alias] = first;
      const disguised = field(`$${alias}`, inner[1]);
      fragments.push(`fragment F${alias} on ${on} { ${disguised} }`);
      const spread = roll.pick([
        `...F${alias}`,
        `...F${alias} ...F${alias}`,
        `... @include(if: true) { ...F${alias} }`,
      ]);
      return [`... on ${on} { ${field(first, inner[0])} }`, spread];
    });
    const typeName = withTypeNames || type === 'Thing' ? `${withTypeNames ? '__typename' : 'n'} ` : '';
    return [0, 1].map((form) => `{ ${typeName}${parts.map((part) => part[form]).join(' ')} }`);
  }
  const [plain, disguised] = select('Query', 3);
  const definitions = Object.keys(variables).map((name) => `$${name}: Int`);
  const head = definitions.length > 0 ? `query (${definitions})` : '';
  return { plain, disguised: `${head} ${disguised} ${fragments.join(' ')}`, variables };
}

it('never finds an answer dearer than its estimate, or cheaper than the work that it took', async () => {
  const seen = { exact: 0, atEstimate: 0, below: 0, overcounted: 0 };
  for (let seed = 0; seed < Number(process.env.KEYSCOPE_TEST_CASES ?? 600) / 30; seed++) {
    const roll = dice(2_000_000 + seed);
    const spec = randomSpec(roll);
    const work = {};
    const schema = schemaOf(print(spec), implement(spec, roll, work));
    const { send, issue } = await openApi({ schema, cost: { listSize }, protect: { management: false } });
    const { key } = await issue({ rateLimits: [] });
    for (let turn = 0; turn < 30; turn++) {
      const withTypeNames = roll.chance(0.5);
      const { plain, disguised, variables } = randomOperation(roll, withTypeNames);
      const estimates = [];
      for (const query of [plain, disguised]) {
        Object.assign(work, { points: 0, isFull: roll.chance(0.5) });
        const { body } = await send(query, { key, variables });
        const given = `${print(spec)}\n${query}\n${JSON.stringify(body)}`;
        const { estimated, actual } = body.extensions?.cost ?? expect.fail(given);
        expect(actual, given).toBeLessThanOrEqual(estimated);
        expect(actual, given).toBeGreaterThanOrEqual(work.points);
        if (withTypeNames) expect(actual, given).toBe(work.points);
        seen[actual === work.points ? 'exact' : 'overcounted']++;
        seen[actual === estimated ? 'atEstimate' : 'below']++;
        estimates.push(estimated);
      }
      expect(estimates[1], disguised).toBe(estimates[0]);
    }
  }
  expect(Object.entries(seen).filter(([, count]) => count < 20)).toEqual([]);
}, 60_000);
