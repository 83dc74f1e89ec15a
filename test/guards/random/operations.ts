import { ids } from './keys.js';
import { literal, printOperation } from './print.js';
import { inputs, namedType } from './schemas.js';

/** A valid operation as plain data, with its text and variables. A variable is `{ variable, value }`. */
export function randomOperation(roll, schema) {
  const definitions = [];
  const variables = {};
  const fragments = [];
  const aliases = [];
  const used = new Set();
  const nullRate = roll.pick([0, 0, 0, 0.15, 0.4]);
  let hasInvalidVariable = false;

  const variable = (type, value, { mayBeAbsent = true } = {}) => {
    const name = `v${definitions.length}`;
    const isNull = roll.chance(nullRate);
    const way = isNull
      ? roll.pick(['null', 'null over a default', 'null over a default', 'null over a default'])
      : roll.pick(['sent', 'sent', 'default', ...(mayBeAbsent ? ['absent'] : [])]);
    const hasDefault = way.endsWith('default');
    // A nullable variable may stand in a non-null place if it has a default, or the place has one.
    const declared = hasDefault || way === 'absent' ? type.replace(/!$/, '') : type;
    definitions.push(`$${name}: ${declared}${hasDefault ? ` = ${literal(value)}` : ''}`);
    if (way === 'sent' || isNull) variables[name] = isNull ? null : value;
    if (isNull && declared.endsWith('!')) hasInvalidVariable = true;
    used.add(`variable ${way}`);
    return { variable: name, value: isNull ? null : way === 'absent' ? undefined : value };
  };
  const randomValue = (type, depth, constant) => {
    if (type === 'Int!') return roll.pick([1, 2, 3]);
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
            (depth < 3 || !type.includes('Where')) &&
            roll.chance({ id: 0.8, size: 0.1 + nullRate / 2 }[name] ?? 0.3),
        )
        .map(([name, { type }]) => [
          name,
          !constant && roll.chance(0.3)
            ? variable(type, randomValue(type, depth, true))
            : randomValue(type, depth, constant),
        ]),
    );
  const randomConditions = () =>
    roll.some(['skip', 'include'], 0.06 + nullRate / 5).map((name) => {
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
    return randomField(fields, depth);
  };
  const randomField = (fields, depth) => {
    const withVia = fields.filter(([, { rules }]) => rules.some(({ args }) => args.via));
    const [field, { type }] = roll.pick(withVia.length > 0 && roll.chance(0.4) ? withVia : fields);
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

  /** A subscription has one root field, with no condition. */
  const randomStream = (depth) => {
    const field = randomField(Object.entries(schema.types.Subscription.fields), depth);
    const selections = [{ ...field, conditions: [] }];
    return roll.chance(0.15) ? [{ on: 'Subscription', selections, conditions: [] }] : selections;
  };

  const root = roll.pick([
    'Query',
    'Query',
    'Query',
    'Query',
    'Mutation',
    'Mutation',
    'Subscription',
    'Subscription',
  ]);
  const depth = roll.pick([1, 1, 2, 2, 3]);
  const selections = root === 'Subscription' ? randomStream(depth) : randomSelections(root, depth, 0);
  const text = printOperation({ root, definitions, selections, fragments });
  return { root, selections, text, variables, hasInvalidVariable, used };
}
