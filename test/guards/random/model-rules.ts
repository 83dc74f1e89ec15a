import { roles } from './keys.js';
import { hasNullArgument, unwrap } from './model-selections.js';
import { inputs, namedType } from './schemas.js';

const accessRules = (rules) => rules.filter(({ name }) => name !== 'public' && name !== 'credits');
const isPublic = (rules) => rules.some(({ name }) => name === 'public');

export function unannotatedFields({ types }) {
  return [types.Query, types.Mutation, types.Subscription]
    .filter(({ rules }) => rules.length === 0)
    .flatMap(({ name, fields }) =>
      Object.keys(fields)
        .filter((field) => fields[field].rules.every((rule) => rule.name === 'credits'))
        .map((field) => `${name}.${field}`),
    );
}

function idsAt(wrapped, path) {
  const value = unwrap(wrapped);
  if (Array.isArray(value)) return value.length > 0 ? value.flatMap((item) => idsAt(item, path)) : [null];
  if (value === null || value === undefined || value.fails) return [null];
  return path.length > 0 ? idsAt(value[path[0]], path.slice(1)) : [String(value)];
}

/** What the rules of a schema allow one key. */
export function rulesFor(schema, key, { hasPlugin, note }) {
  const { onDenied, unannotated } = schema.options;
  const enforced = onDenied !== 'log';
  const noted = (what, passes) => (note(`${what}: ${passes ? 'allowed' : 'denied'}`), passes);

  const held = key ? [...key.scopes, ...key.roles.flatMap((role) => roles[role])] : [];
  const holds = (scope) =>
    held.some((it) => it === '*' || it === scope || (it.endsWith(':*') && scope.startsWith(it.slice(0, -1))));
  const scopesPass = ({ name, args: { scopes = [], anyScopes } }) =>
    name === 'requiresScopes'
      ? scopes.some((all) => all.every(holds))
      : scopes.every(holds) && (anyScopes?.some(holds) ?? true);
  /** Null where every id passes, even an absent one. */
  const allowedIds = ({ name, args }) => {
    if (name === 'owner') return args.unless.some(holds) ? null : key.ownerId ? [key.ownerId] : [];
    const { ids } = key.resources.find(({ type }) => type === args.type) ?? { ids: ['*'] };
    return ids.includes('*') ? null : ids;
  };
  const describe = ({ name, args, on }) =>
    `@${name}${args.via ? ' by via' : args.arg ? ' by arg' : args.field ? ' by field' : ''} on ${on}`;
  const idsPass = (rule, subject, path) => {
    const allowed = allowedIds(rule);
    return !allowed || idsAt(subject, path.split('.')).every((id) => allowed.includes(id));
  };
  const passes = (rule, subject) => {
    const path = rule.args.arg ?? rule.args.field;
    return noted(describe(rule), Boolean(key) && (path ? idsPass(rule, subject, path) : scopesPass(rule)));
  };
  const readable = (object) => ({ ...object, ownerId: object.owner });
  const objectPasses = (rules, object) =>
    rules.filter(({ args }) => args.field && !args.via).every((rule) => passes(rule, readable(object)));
  /** `load(loader, id)` is asked for everything that the rules could need. */
  const loadedObjectsPass = (rules, args, load) =>
    rules
      .filter((rule) => rule.args.via)
      .map((rule) => {
        if (key && !allowedIds(rule)) return noted('via with nothing to load', true);
        const found = idsAt(args, rule.args.arg.split('.')).map((id) => id && load(rule.args.via, id));
        const pass = (object) => object?.typeName && idsPass(rule, readable(object), rule.args.field);
        return noted(describe(rule), Boolean(key) && found.every(pass));
      })
      .every(Boolean);
  const someObjectCouldPass = (rules) =>
    rules.every((rule) => !rule.args.field || (key && allowedIds(rule)?.length !== 0));

  const declarers = (type) => [type, ...type.interfaces.map((name) => schema.types[name])];
  const gather = (type, suffix, rulesOf) =>
    declarers(type).flatMap((it) => (rulesOf(it) ?? []).map((rule) => ({ ...rule, on: it.kind + suffix })));
  const typeRules = (type) => accessRules(gather(type, '', (it) => it.rules));
  const fieldRules = (type, field) => gather(type, ' field', (it) => it.fields[field]?.rules);
  const isVisible = (type) =>
    typeRules(type).every((rule) => rule.args.arg || (rule.args.field ? key : passes(rule)));
  const possible = (type, field) => schema.possible[namedType(type.fields[field].type)] ?? [];
  const visible = (types) => types.filter((type) => !enforced || isVisible(type));

  const inputsPass = (given, fields, rulesOf, inVariable) =>
    Object.entries(given).every(([name, wrapped]) => {
      const value = unwrap(wrapped);
      const { type, byDefault } = fields[name];
      if (value === undefined) return true;
      if (inVariable && !hasPlugin && JSON.stringify(value) === JSON.stringify(byDefault)) return true;
      const inner = namedType(type);
      const innerRules = (field) =>
        schema.inputRules[inner][field].map((rule) => ({ ...rule, on: 'input field' }));
      return (
        rulesOf(name).every((rule) => passes(rule)) &&
        (inputs[inner] ? [value].flat() : []).every(
          (item) => !item || inputsPass(item, inputs[inner], innerRules, inVariable || wrapped !== value),
        )
      );
    });

  const isOpen = (root) => typeRules(root).length === 0 && (isPublic(root.rules) || unannotated === 'public');
  /** Whether the field may run, as far as can be told without any data. */
  const mayRun = (type, { field, args }) => {
    if (!enforced || field === '__typename') return true;
    const own = fieldRules(type, field);
    const rules = accessRules(own);
    if (type.kind !== 'root') rules.push(...typeRules(type).filter((rule) => rule.args.arg));
    else {
      const listed = (it) => it === `${type.name}.*` || it === `${type.name}.${field}`;
      if (key?.allowedFields.length && !noted('allowedFields', key.allowedFields.some(listed))) return false;
      if (!isPublic(own)) rules.push(...typeRules(type));
      if (!key && !noted('a root field with no key', isPublic(own) || isOpen(type))) return false;
    }
    const argumentRules = (name) => gather(type, ' argument', (it) => it.fields[field]?.argumentRules[name]);
    const returned = possible(type, field);
    const filters = key && returned.length > 0 && type.fields[field].type.startsWith('[');
    // No id can be read from arguments that are invalid.
    const readableArgs = hasNullArgument(args) ? {} : args;
    return (
      rules.every((rule) => rule.args.field || passes(rule, readableArgs)) &&
      inputsPass(args, inputs.arguments, argumentRules, false) &&
      someObjectCouldPass(rules.filter((rule) => rule.args.via || !filters)) &&
      (returned.length === 0 || visible(returned).some((it) => filters || someObjectCouldPass(typeRules(it))))
    );
  };

  return {
    enforced,
    noted,
    typeRules,
    fieldRules,
    possible,
    visible,
    isVisible,
    isOpen,
    mayRun,
    objectPasses,
    loadedObjectsPass,
  };
}
