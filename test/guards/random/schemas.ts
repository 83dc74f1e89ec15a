import { resourceTypes, scopes } from './keys.js';

/** Every field takes these arguments, so that a rule by `arg` can stand anywhere. */
export const inputs = {
  arguments: {
    id: { type: 'ID' },
    ids: { type: '[ID]' },
    flag: { type: 'Int', byDefault: 1 },
    size: { type: 'Int!', byDefault: 1 },
    where: { type: 'Where' },
  },
  Where: {
    id: { type: 'ID' },
    flag: { type: 'Int', byDefault: 1 },
    size: { type: 'Int!', byDefault: 1 },
    sub: { type: 'Where' },
    items: { type: '[Where]' },
    options: { type: 'Options', byDefault: { level: 1 } },
  },
  Options: { level: { type: 'Int', byDefault: 2 } },
};

export const styles = ['sync', 'async', 'promised items', 'iterable', 'default'];

export const namedType = (type) => type.replace(/\W/g, '');

function randomAuth(roll) {
  const some = (least) => roll.times(least, 2, () => roll.pick(scopes));
  const args = roll.pick([{}, { scopes: some(1) }, { scopes: [roll.pick(scopes)] }, { anyScopes: some(1) }]);
  return { name: 'auth', args: roll.chance(0.15) ? { scopes: some(0), anyScopes: some(1) } : args };
}

function randomRules(roll, density, { byField, byArg = 0.35, loaders = [], byVia = 0 }) {
  const field = () => roll.pick(['id', 'id', 'ownerId', 'tags', 'team.id']);
  const arg = () => roll.pick(['id', 'id', 'ids', 'where.id', 'where.items.id']);
  const source = () => (byField && !roll.chance(byArg) ? { field: field() } : { arg: arg() });
  const via = () => ({ arg: roll.pick(['id', 'id', 'ids', arg()]), via: roll.pick(loaders), field: field() });
  const resource = (from) => ({ name: 'resource', args: { type: roll.pick(resourceTypes), ...from } });
  const owner = (from) => ({ name: 'owner', args: { unless: roll.some(scopes, 0.15), ...from } });
  const alternatives = () => roll.times(1, 2, () => roll.times(1, 2, () => roll.pick(scopes)));
  return [
    [1, () => randomAuth(roll)],
    [0.2, () => randomAuth(roll)],
    [0.2, () => ({ name: 'requiresScopes', args: { scopes: alternatives() } })],
    [0.1, () => ({ name: 'authenticated', args: {} })],
    [0.7, () => resource(source())],
    [0.5, () => owner(source())],
    [byVia / density, () => resource(via())],
    [byVia / density, () => owner(via())],
  ].flatMap(([weight, make]) => (roll.chance(weight * density) ? make() : []));
}

/** A schema as plain data. A field's name has one type throughout, so any two selections of it can merge. */
export function randomSchema(roll) {
  const density = roll.pick([0.05, 0.12, 0.3]);
  const byVia = roll.pick([0, 0.2, 0.35]);
  const priced = roll.chance(0.4);
  const options = {
    onDenied: roll.pick(['null', 'null', 'null', 'reject', 'log']),
    unannotated: roll.pick(['authenticated', 'authenticated', 'public', 'public', 'error']),
    management: roll.chance(0.1),
  };
  const shapes = ['_', '_', '_', '[_]', '[_]', '[_!]', '[[_]]', '[[_!]!]', '_!', '[_!]!', '[[_!]]', '[[_]!]'];
  const targets = ['T0', 'T1', 'T2', 'T3', 'I0', 'I0', 'I1', 'U', 'U', 'Query'];
  const fieldTypes = {
    f0: 'String',
    f1: roll.pick(['String', 'String', '[String!]', '[[String!]!]']),
    f2: roll.pick(['String', 'String!']),
  };
  for (let i = 3; i < 8; i++) fieldTypes[`f${i}`] = roll.pick(shapes).replace('_', roll.pick(targets));
  const names = Object.keys(fieldTypes);

  const inputRules = (fields, probability) =>
    Object.fromEntries(
      Object.keys(fields).map((name) => [name, roll.chance(probability) ? [randomAuth(roll)] : []]),
    );
  // What `current` finds changes with each mutation and each event, so only those fields have a rule through it.
  const loaders = Object.fromEntries(
    ['find', 'fetch', 'current'].map((name) => [
      name,
      {
        type: roll.pick(['T0', 'T1', 'T2!', 'T3']),
        rules: [randomAuth(roll), ...(priced ? [{ name: 'credits', args: { cost: 7 } }] : [])],
        resolver: roll.pick(['sync', 'async', 'default']),
      },
    ]),
  );
  const randomField = (name, parent, isRoot) => {
    const type = fieldTypes[name];
    const byField = namedType(type) === 'String' ? !isRoot : namedType(type) !== 'Query';
    const open = isRoot && roll.chance(0.25);
    const via =
      isRoot && parent !== 'Query'
        ? { loaders: ['find', 'current', 'current'], byVia }
        : { loaders: ['find', 'fetch'], byVia: byVia / 2 };
    const rules = open ? [{ name: 'public', args: {} }] : randomRules(roll, density, { byField, ...via });
    if (parent === 'Subscription' && byField && !open && roll.chance(0.35))
      rules.push({ name: 'owner', args: { unless: [], field: roll.pick(['id', 'ownerId']) } });
    if (isRoot && options.unannotated === 'error' && rules.length === 0 && roll.chance(0.93))
      rules.push({ name: 'auth', args: {} });
    if (priced && roll.chance(0.25)) rules.push({ name: 'credits', args: { cost: roll.below(5) } });
    const resolver = roll.pick(styles);
    return { type, rules, resolver, argumentRules: inputRules(inputs.arguments, density / 2) };
  };
  const randomType = (name, kind, interfaces, fieldNames) => {
    const isRoot = kind === 'root';
    const open = isRoot && roll.chance(0.2);
    const rules = randomRules(roll, density * (isRoot ? 0.6 : 1.3), { byField: !isRoot, byArg: 0.1 });
    const fields = Object.fromEntries(fieldNames.map((field) => [field, randomField(field, name, isRoot)]));
    return { name, kind, interfaces, rules: open ? [{ name: 'public', args: {} }] : rules, fields };
  };

  const inner = ['f0', ...roll.some(names, 0.4)];
  const faces = { I0: inner, I1: [...inner, ...roll.some(names, 0.4)] };
  const implemented = [['I0'], ['I0', 'I1'], roll.pick([[], ['I0', 'I1']]), roll.pick([[], ['I0']])];
  const types = [
    randomType('Query', 'root', [], names),
    randomType('Mutation', 'root', [], names),
    randomType('Subscription', 'root', [], names.slice(2)),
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
    loaders,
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
    failureRate: roll.pick([0, 0.04, 0.12, 0.25]),
    delayRate: roll.pick([0, 0.1, 0.4]),
  };
}
