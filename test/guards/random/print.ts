import { inputs } from './schemas.js';

export function literal(value) {
  if (value?.variable) return `$${value.variable}`;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  return typeof value === 'object' && value ? `{${pairs(value)}}` : JSON.stringify(value);
}

export const pairs = (object) =>
  Object.entries(object)
    .map(([name, value]) => `${name}: ${literal(value)}`)
    .join(', ');

export function printSchema({ types, loaders, possible, inputRules }) {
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
    if (name === 'Query')
      lines.push(
        ...Object.entries(loaders).map(
          ([field, it]) =>
            `  ${field}(key: ID!, ${values(inputs.arguments, {})}): ${it.type}${uses(it.rules)}`,
        ),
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

export function printOperation({ root, definitions, selections, fragments }) {
  const printSet = (set) => `{ ${set.map(print).join(' ')} }`;
  const print = ({ field, key, args, on, name, conditions, selections }) => {
    const directives = conditions.map((it) => ` @${it.name}(if: ${literal(it.if)})`).join('');
    if (name) return `...${name}${directives}`;
    const head = field
      ? `${key}: ${field}${pairs(args) && `(${pairs(args)})`}`
      : `...${on ? ` on ${on}` : ''}`;
    return `${head}${directives}${selections ? ` ${printSet(selections)}` : ''}`;
  };
  return [
    `${root.toLowerCase()}${definitions.length > 0 ? ` (${definitions.join(', ')})` : ''} ${printSet(selections)}`,
    ...fragments.map(({ name, on, selections }) => `fragment ${name} on ${on} ${printSet(selections)}`),
  ].join('\n');
}
