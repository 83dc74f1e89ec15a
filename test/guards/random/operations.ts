import { ids } from './keys.js';
import { inputs, literal, namedType, pairs } from './schemas.js';

/** A valid operation as plain data, with its text and variables. A variable is `{ variable, value }`. */
export function randomOperation(roll, schema) {
  const definitions = [];
  const variables = {};
  const fragments = [];
  const aliases = [];
  const used = new Set();

  const variable = (type, value, { mayBeAbsent = true } = {}) => {
    const name = `v${definitions.length}`;
    const way = roll.pick(['sent', 'sent', 'default', ...(mayBeAbsent ? ['absent'] : [])]);
    definitions.push(`$${name}: ${type}${way === 'default' ? ` = ${literal(value)}` : ''}`);
    if (way === 'sent') variables[name] = value;
    used.add(`variable ${way}`);
    return { variable: name, value: way === 'absent' ? undefined : value };
  };
  const randomValue = (type, depth, constant) => {
    if (roll.chance(0.06)) return null;
    if (type.startsWith('[')) {
      const item = () => randomValue(namedType(type), depth, constant);
      return roll.chance(0.15) ? item() : roll.times(0, 2, item);
    }
    if (type === 'ID') return roll.chance(0.1) ? 1 : roll.pick(ids);
    return type === 'Int' ? roll.pick([1, 2, 3]) : randomFields(inputs[type], depth + 1, constant);
  };
  const randomFields = (fields, depth, constant) =>
    Object.fromEntries(
      Object.entries(fields)
        .filter(
          ([name, { type }]) =>
            (depth < 3 || !type.includes('Where')) && roll.chance(name === 'id' ? 0.7 : 0.3),
        )
        .map(([name, { type }]) => [
          name,
          !constant && roll.chance(0.3)
            ? variable(type, randomValue(type, depth, true))
            : randomValue(type, depth, constant),
        ]),
    );
  const randomConditions = () =>
    roll.some(['skip', 'include'], 0.06).map((name) => {
      const value = roll.chance(0.5);
      used.add(name);
      return { name, if: roll.chance(0.5) ? value : variable('Boolean!', value, { mayBeAbsent: false }) };
    });

  const overlapping = (name) =>
    Object.keys(schema.possible).filter((other) =>
      schema.possible[other].some((type) => schema.possible[name].includes(type)),
    );
  const randomFragment = (parent, depth, nesting) => {
    const on = roll.pick(overlapping(parent));
    const again = fragments.find((fragment) => fragment.on === on && fragment.depth <= depth);
    if (again && roll.chance(0.6)) {
      used.add('fragment spread again');
      return again;
    }
    const style = roll.pick(['named fragment', 'named fragment', 'inline fragment', 'bare fragment']);
    used.add(style);
    if (style === 'bare fragment') return { selections: randomSelections(parent, depth, nesting + 1) };
    const fragment = { on, depth, selections: randomSelections(on, depth, nesting + 1) };
    if (style === 'named fragment') fragment.name = `F${fragments.push(fragment)}`;
    return fragment;
  };
  const randomSelection = (parent, depth, nesting) => {
    if (nesting < 2 && roll.chance(parent === 'U' ? 0.85 : 0.25))
      return randomFragment(parent, depth, nesting);
    const fields = Object.entries(schema.types[parent]?.fields ?? {}).filter(
      ([, { type }]) => depth > 0 || namedType(type) === 'String',
    );
    if (fields.length === 0 || roll.chance(0.08)) return { field: '__typename', key: '__typename', args: {} };
    const [field, { type }] = roll.pick(fields);
    let head = aliases.find((alias) => alias.field === field && roll.chance(0.3));
    if (head) used.add('alias used again');
    else if (roll.chance(0.2)) head = { field, key: field, args: {} };
    else aliases.push((head = { field, key: `a${aliases.length}`, args: randomFields(inputs.arguments, 0) }));
    const named = namedType(type);
    return { ...head, selections: named === 'String' ? undefined : randomSelections(named, depth - 1, 0) };
  };
  const randomSelections = (parent, depth, nesting) =>
    roll.times(1, nesting > 0 ? 2 : 3, () => ({
      ...randomSelection(parent, depth, nesting),
      conditions: randomConditions(),
    }));

  const root = roll.chance(0.3) ? 'Mutation' : 'Query';
  const selections = randomSelections(root, roll.pick([1, 1, 2, 2, 3]), 0);

  const printSet = (set) => `{ ${set.map(print).join(' ')} }`;
  const print = ({ field, key, args, on, name, conditions, selections }) => {
    const directives = conditions.map((it) => ` @${it.name}(if: ${literal(it.if)})`).join('');
    if (name) return `...${name}${directives}`;
    const head = field
      ? `${key}: ${field}${pairs(args) && `(${pairs(args)})`}`
      : `...${on ? ` on ${on}` : ''}`;
    return `${head}${directives}${selections ? ` ${printSet(selections)}` : ''}`;
  };
  const text = [
    `${root.toLowerCase()}${definitions.length > 0 ? ` (${definitions.join(', ')})` : ''} ${printSet(selections)}`,
    ...fragments.map(({ name, on, selections }) => `fragment ${name} on ${on} ${printSet(selections)}`),
  ].join('\n');
  return { root, selections, text, variables, used };
}
