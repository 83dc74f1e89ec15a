import { dice, seedOf } from './dice.js';
import { ids, resourceTypes, scopes } from './keys.js';

/** Every field takes these arguments, so that a rule by `arg` can stand anywhere. */
export const inputs = {
  arguments: {
    id: { type: 'ID' },
    ids: { type: '[ID]' },
    flag: { type: 'Int', byDefault: 1 },
    where: { type: 'Where' },
  },
  Where: {
    id: { type: 'ID' },
    flag: { type: 'Int', byDefault: 1 },
    sub: { type: 'Where' },
    items: { type: '[Where]' },
    options: { type: 'Options', byDefault: { level: 1 } },
  },
  Options: { level: { type: 'Int', byDefault: 2 } },
};

export const namedType = (type) => type.replace(/\W/g, '');

export function literal(value) {
  if (value?.variable) return `$${value.variable}`;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  return typeof value === 'object' && value ? `{${pairs(value)}}` : JSON.stringify(value);
}

export const pairs = (object) =>
  Object.entries(object)
    .map(([name, value]) => `${name}: ${literal(value)}`)
    .join(', ');

function randomAuth(roll) {
  const some = (least) => roll.times(least, 2, () => roll.pick(scopes));
  const args = roll.pick([{}, { scopes: some(1) }, { scopes: [roll.pick(scopes)] }, { anyScopes: some(1) }]);
  return { name: 'auth', args: roll.chance(0.15) ? { scopes: some(0), anyScopes: some(1) } : args };
}

function randomRules(roll, density, { byField, byArg = 0.35 }) {
  const source = () =>
    byField && !roll.chance(byArg)
      ? { field: roll.pick(['id', 'id', 'ownerId', 'tags', 'team.id']) }
      : { arg: roll.pick(['id', 'id', 'ids', 'where.id', 'where.items.id']) };
  const alternatives = () => roll.times(1, 2, () => roll.times(1, 2, () => roll.pick(scopes)));
  return [
    [1, () => randomAuth(roll)],
    [0.2, () => randomAuth(roll)],
    [0.2, () => ({ name: 'requiresScopes', args: { scopes: alternatives() } })],
    [0.1, () => ({ name: 'authenticated', args: {} })],
    [0.7, () => ({ name: 'resource', args: { type: roll.pick(resourceTypes), ...source() } })],
    [0.5, () => ({ name: 'owner', args: { unless: roll.some(scopes, 0.15), ...source() } })],
  ].flatMap(([weight, make]) => (roll.chance(weight * density) ? make() : []));
}

/** A schema as plain data. A field's name has one type throughout, so any two selections of it can merge. */
export function randomSchema(roll) {
  const density = roll.pick([0.05, 0.12, 0.3]);
  const priced = roll.chance(0.4);
  const options = {
    onDenied: roll.pick(['null', 'null', 'null', 'reject', 'log']),
    unannotated: roll.pick(['authenticated', 'authenticated', 'public', 'public', 'error']),
    management: roll.chance(0.1),
  };
  const shapes = ['_', '_', '_', '[_]', '[_]', '[_!]', '[[_]]', '[[_!]!]', '_!', '[_!]!'];
  const targets = ['T0', 'T1', 'T2', 'T3', 'I0', 'I0', 'I1', 'U', 'U', 'Query'];
  const fieldTypes = { f0: 'String', f1: 'String', f2: roll.pick(['String', 'String!']) };
  for (let i = 3; i < 8; i++) fieldTypes[`f${i}`] = roll.pick(shapes).replace('_', roll.pick(targets));
  const names = Object.keys(fieldTypes);

  const inputRules = (fields, probability) =>
    Object.fromEntries(
      Object.keys(fields).map((name) => [name, roll.chance(probability) ? [randomAuth(roll)] : []]),
    );
  const randomField = (name, isRoot) => {
    const type = fieldTypes[name];
    const byField = namedType(type) === 'String' ? !isRoot : namedType(type) !== 'Query';
    const open = isRoot && roll.chance(0.25);
    const rules = open ? [{ name: 'public', args: {} }] : randomRules(roll, density, { byField });
    if (isRoot && options.unannotated === 'error' && rules.length === 0 && roll.chance(0.97))
      rules.push({ name: 'auth', args: {} });
    if (priced && roll.chance(0.25)) rules.push({ name: 'credits', args: { cost: roll.below(5) } });
    const resolver = roll.pick(['sync', 'sync', 'async', 'promised items', 'iterable', 'default']);
    return { type, rules, resolver, argumentRules: inputRules(inputs.arguments, density / 2) };
  };
  const randomType = (name, kind, interfaces, fieldNames) => {
    const isRoot = kind === 'root';
    const open = isRoot && roll.chance(0.2);
    const rules = randomRules(roll, density * (isRoot ? 0.6 : 1.3), { byField: !isRoot, byArg: 0.1 });
    const fields = Object.fromEntries(fieldNames.map((field) => [field, randomField(field, isRoot)]));
    return { name, kind, interfaces, rules: open ? [{ name: 'public', args: {} }] : rules, fields };
  };

  const inner = ['f0', ...roll.some(names, 0.4)];
  const faces = { I0: inner, I1: [...inner, ...roll.some(names, 0.4)] };
  const implemented = [['I0'], ['I0', 'I1'], roll.pick([[], ['I0', 'I1']]), roll.pick([[], ['I0']])];
  const types = [
    randomType('Query', 'root', [], names),
    randomType('Mutation', 'root', [], names),
    randomType('I0', 'interface', [], faces.I0),
    randomType('I1', 'interface', ['I0'], faces.I1),
    ...implemented.map((interfaces, i) =>
      randomType(`T${i}`, 'object', interfaces, [
        'f1',
        ...interfaces.flatMap((face) => faces[face]),
        ...roll.some(names, 0.6),
      ]),
    ),
  ];
  const implementers = (face) => types.filter((it) => it.kind === 'object' && it.interfaces.includes(face));
  return {
    options,
    types: Object.fromEntries(types.map((type) => [type.name, type])),
    possible: {
      ...Object.fromEntries(
        types.map((it) => [it.name, it.kind === 'interface' ? implementers(it.name) : [it]]),
      ),
      U: types.filter(({ name, kind }) => name === 'T3' || (kind === 'object' && roll.chance(0.6))),
    },
    inputRules: {
      Where: inputRules(inputs.Where, density),
      Options: inputRules(inputs.Options, density * 2),
    },
    typeResolution: roll.pick(['__typename', 'resolveType', 'async resolveType', 'isTypeOf']),
    asyncIds: roll.chance(0.4),
  };
}

export function printSchema({ types, possible, inputRules }) {
  const uses = (rules) =>
    rules.map(({ name, args }) => ` @${name}${pairs(args) && `(${pairs(args)})`}`).join('');
  const values = (fields, rules) =>
    Object.entries(fields)
      .map(
        ([name, { type, byDefault }]) =>
          `${name}: ${type}${byDefault ? ` = ${literal(byDefault)}` : ''}${uses(rules[name] ?? [])}`,
      )
      .join(', ');
  const printType = ({ name, kind, interfaces, rules, fields }) => {
    const all = { ...fields, ...(kind === 'object' && { ownerId: { type: 'ID', rules: [] } }) };
    const lines = Object.entries(all).map(
      ([field, it]) =>
        `  ${field}(${values(inputs.arguments, it.argumentRules ?? {})}): ${it.type}${uses(it.rules)}`,
    );
    const parents = interfaces.length > 0 ? ` implements ${interfaces.join(' & ')}` : '';
    return `${kind === 'interface' ? kind : 'type'} ${name}${parents}${uses(rules)} {\n${lines.join('\n')}\n}`;
  };
  return [
    'directive @authenticated on OBJECT | INTERFACE | FIELD_DEFINITION',
    'directive @requiresScopes(scopes: [[String!]!]!) on OBJECT | INTERFACE | FIELD_DEFINITION',
    `union U = ${possible.U.map(({ name }) => name).join(' | ')}`,
    ...Object.entries(inputRules).map(([name, rules]) => `input ${name} { ${values(inputs[name], rules)} }`),
    ...Object.values(types).map(printType),
  ].join('\n');
}

/** The data is endless and fixed: a field's value follows from the name of the object that has it. */
export function valueOf(schema, parent, fieldName) {
  const place = `${parent.name}.${fieldName}`;
  const roll = dice(seedOf(place));
  const id = () => roll.pick([...ids, ...ids, 1, null, undefined]);
  const make = (type, name) => {
    if (!type.endsWith('!') && roll.chance(0.07)) return null;
    const nullable = type.replace(/!$/, '');
    if (nullable === 'String') return name;
    if (nullable.startsWith('['))
      return roll.times(0, 3, (i) => make(nullable.slice(1, -1), `${name}[${i}]`));
    const team = roll.chance(0.9) ? { id: id() } : null;
    const { name: typeName } = roll.pick(schema.possible[nullable]);
    return { name, typeName, id: id(), owner: id(), tags: roll.times(0, 2, id), team };
  };
  return make(schema.types[parent.typeName].fields[fieldName].type, place);
}

/** Resolvers of every style over that data. Each call is noted in `context.calls`. */
export function implement(schema) {
  const prototypes = {};
  const serve = (value, style) => {
    if (typeof value !== 'object' || value === null) return value;
    if (!Array.isArray(value)) return Object.assign(Object.create(prototypes[value.typeName]), value);
    const items = value.map((item) => serve(item, style));
    if (style === 'iterable') return items.values();
    return style === 'promised items' ? items.map((item) => Promise.resolve(item)) : items;
  };
  const resolvers = { I0: {}, I1: {}, U: {} };
  const { typeResolution } = schema;
  for (const abstract of Object.values(resolvers)) {
    if (typeResolution === 'resolveType') abstract.__resolveType = (object) => object.typeName;
    if (typeResolution === 'async resolveType') abstract.__resolveType = async (object) => object.typeName;
  }
  for (const { name, kind, fields } of Object.values(schema.types)) {
    if (kind === 'interface') continue;
    prototypes[name] = typeResolution === '__typename' ? { __typename: name } : {};
    resolvers[name] = {};
    if (kind === 'object') {
      resolvers[name].ownerId = schema.asyncIds ? async ({ owner }) => owner : ({ owner }) => owner;
      if (typeResolution === 'isTypeOf') resolvers[name].__isTypeOf = (object) => object.typeName === name;
    }
    for (const [field, { resolver: style }] of Object.entries(fields)) {
      const resolve = (parent, _, { calls }, { path }) => {
        calls.push(`${parent.name} ${path.key}`);
        const value = serve(valueOf(schema, parent, field), style);
        return style === 'async' ? Promise.resolve(value) : value;
      };
      if (style !== 'default') resolvers[name][field] = resolve;
      else
        prototypes[name][field] = function (...call) {
          return resolve(this, ...call);
        };
    }
  }
  return { resolvers, serve };
}
