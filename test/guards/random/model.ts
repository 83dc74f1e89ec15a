/** What docs/directives.md says must happen, worked out naively from the generated data. It shares no code with src. */
import { roles } from './keys.js';
import { inputs, namedType, valueOf } from './schemas.js';

const accessRules = (rules) => rules.filter(({ name }) => name !== 'public' && name !== 'credits');
const isPublic = (rules) => rules.some(({ name }) => name === 'public');
const unwrap = (value) => (value?.variable ? value.value : value);
const nulled = Symbol('a non-null field is null');

export function unannotatedFields({ types }) {
  return [types.Query, types.Mutation]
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
  if (value === null || value === undefined) return [null];
  return path.length > 0 ? idsAt(value[path[0]], path.slice(1)) : [String(value)];
}

/** `note` is told each rule that is evaluated and each outcome, so that the test can tell what it has covered. */
export function predict(schema, key, operation, { hasPlugin, note }) {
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
  const passes = (rule, subject) => {
    const path = (rule.args.arg ?? rule.args.field)?.split('.');
    const what = `@${rule.name}${rule.args.arg ? ' by arg' : rule.args.field ? ' by field' : ''} on ${rule.on}`;
    if (!key || !path) return noted(what, Boolean(key) && scopesPass(rule));
    const allowed = allowedIds(rule);
    return noted(what, !allowed || idsAt(subject, path).every((id) => allowed.includes(id)));
  };
  const objectPasses = (rules, object) =>
    rules
      .filter(({ args }) => args.field)
      .every((rule) => passes(rule, { ...object, ownerId: object.owner }));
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
    const filters = key && type.fields[field].type.startsWith('[');
    return (
      rules.every((rule) => rule.args.field || passes(rule, args)) &&
      inputsPass(args, inputs.arguments, argumentRules, false) &&
      (filters || someObjectCouldPass(rules)) &&
      (returned.length === 0 || visible(returned).some((it) => filters || someObjectCouldPass(typeRules(it))))
    );
  };

  const included = (selections) =>
    selections.filter(({ conditions }) =>
      conditions.every((it) => unwrap(it.if) === (it.name === 'include')),
    );
  const applies = ({ on }, type) => !on || schema.possible[on].includes(type);
  const flatten = (selections, type) =>
    included(selections).flatMap((it) =>
      it.field ? it : applies(it, type) ? flatten(it.selections, type) : [],
    );
  const collect = (selections, type) => {
    const merged = new Map();
    for (const it of flatten(selections, type)) {
      const earlier = merged.get(it.key)?.selections ?? [];
      merged.set(it.key, { ...it, selections: [...earlier, ...(it.selections ?? [])] });
    }
    return [...merged.values()];
  };

  const asksOnlyForHidden = (selections, types) =>
    included(selections).some((fragment) => {
      const asked = fragment.field ? [] : types.filter((type) => applies(fragment, type));
      return (
        asked.length > 0 && (visible(asked).length === 0 || asksOnlyForHidden(fragment.selections, asked))
      );
    });
  const showsDenial = (selections, type) =>
    collect(selections, type).some((it) => {
      if (it.field === '__typename') return false;
      const types = possible(type, it.field);
      return (
        !mayRun(type, it) ||
        visible(types).some((inner) => showsDenial(it.selections, inner)) ||
        (asksOnlyForHidden(it.selections, types) && !noted('a fragment for hidden types', false))
      );
    });

  const costsOf = (type, field) => fieldRules(type, field).flatMap(({ args }) => args.cost ?? []);
  const price = (selections, type) =>
    collect(selections, type)
      .filter((it) => it.field !== '__typename' && mayRun(type, it))
      .map(({ field, selections }) => {
        const below = visible(possible(type, field)).map((inner) => price(selections, inner));
        return Math.max(0, ...costsOf(type, field)) + Math.max(0, ...below);
      })
      .reduce((sum, cost) => sum + cost, 0);

  const outcome = { calls: [], denials: [], bubbled: false };
  const deny = (path) => (outcome.denials.push(path.join('.')), null);
  const complete = (value, type, path, selections, mayShow) => {
    const nullable = type.replace(/!$/, '');
    let result = value;
    if (Array.isArray(value)) {
      const shown = value.filter((item) => !item?.typeName || noted('an object in a list', mayShow(item)));
      result = shown.map((item, i) =>
        complete(item, nullable.slice(1, -1), [...path, i], selections, mayShow),
      );
      if (result.includes(nulled)) result = null;
    } else if (value?.typeName) {
      result = noted('an object alone', mayShow(value)) ? resolve(value, selections, path) : deny(path);
    }
    if (result !== null || type === nullable) return result;
    outcome.bubbled = true;
    return nulled;
  };
  const resolve = (object, selections, at) => {
    const type = schema.types[object.typeName];
    const entries = collect(selections, type).map((it) => {
      if (it.field === '__typename') return [it.key, type.name];
      const path = [...at, it.key];
      const rules = enforced ? fieldRules(type, it.field) : [];
      const isLeaf = possible(type, it.field).length === 0;
      const runs = mayRun(type, it) && (!isLeaf || objectPasses(rules, object));
      if (runs) outcome.calls.push(`${object.name} ${it.key}`);
      const mayShow = (item) => {
        const itemType = schema.types[item.typeName];
        return !enforced || (isVisible(itemType) && objectPasses([...rules, ...typeRules(itemType)], item));
      };
      const value = runs ? valueOf(schema, object, it.field) : deny(path);
      return [it.key, complete(value, type.fields[it.field].type, path, it.selections, mayShow)];
    });
    return entries.some(([, value]) => value === nulled) ? null : Object.fromEntries(entries);
  };

  const root = schema.types[operation.root];
  const roots = collect(operation.selections, root);
  const fields = roots.filter(({ field }) => field !== '__typename');
  const running = fields.filter((it) => mayRun(root, it));
  // With no plugin, nothing of Keyscope's runs for an operation that selects no field of the schema.
  const isSeen = hasPlugin || fields.length > 0;
  const typenameRuns = roots.length > fields.length && (!enforced || isOpen(root));
  if (isSeen && !key && roots.length > 0 && running.length === 0 && !typenameRuns)
    return { refused: 'MISSING_API_KEY' };
  if ((root.name === 'Mutation' || onDenied === 'reject') && showsDenial(operation.selections, root))
    return { refused: key ? 'FORBIDDEN' : 'MISSING_API_KEY' };

  const hasUnpriced = running.some(({ field }) => costsOf(root, field).length === 0);
  const least = hasUnpriced || (hasPlugin && roots.length > 0 && fields.length === 0) ? 1 : 0;
  const data = resolve(operation.rootObject, operation.selections, []);
  return { ...outcome, data, credits: Math.max(least, price(operation.selections, root)) };
}
