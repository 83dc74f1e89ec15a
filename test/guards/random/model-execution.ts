import { eventsOf, loadedBy, valueOf } from './data.js';
import { collect, hasNullArgument } from './model-selections.js';

const nulled = Symbol('a non-null place is null');

/**
 * What an admitted operation does: its `answers`, of which a subscription has one for each event that is sent, the
 * `calls` and `loads` that it may make, and the `certainCalls` that it must.
 */
export function execute(schema, operation, rules, note) {
  const { enforced, noted, typeRules, fieldRules, possible, isVisible, mayRun, objectPasses } = rules;
  const { rootObject } = operation;
  const root = schema.types[operation.root];
  const calls = [];
  const loads = [];
  let turn = 0;
  let answer;

  const record = (list, path) => (list.push(path.join('.')), null);
  const deny = (path) => record(answer.denials, path);
  const fail = (path, why) => (why && note(why), record(answer.failures, path));
  const bubble = (path) => record(answer.bubbles, path);
  const load = (loader, id) => (
    loads.push(`${loader}(${id})`),
    loadedBy(schema, rootObject, loader, id, turn)
  );
  const viaPasses = (type, { field, args }) =>
    rules.loadedObjectsPass(fieldRules(type, field), args, load) || !enforced;
  const mayShow = (own, object) => {
    const type = schema.types[object.typeName];
    return !enforced || (isVisible(type) && objectPasses([...own, ...typeRules(type)], object));
  };

  const nullAs = (type, result) => (result === null && type.endsWith('!') ? nulled : result);
  const complete = (value, type, path, field) => {
    const finish = (result) => nullAs(type, result);
    if (value?.fails) return finish(fail(path));
    if (value === null) {
      const place = typeof path.at(-1) === 'number' ? 'row' : 'field';
      return finish(
        type.endsWith('!') ? fail(path, `${field.resolver} gives null for a non-null ${place}`) : null,
      );
    }
    if (Array.isArray(value)) {
      const rowType = type.replace(/!$/, '').slice(1, -1);
      const rows = value
        .filter((row) => !row?.typeName || noted('an object in a list', mayShow(field.rules, row)))
        .map((row, i) => complete(row, rowType, [...path, i], field));
      return finish(rows.includes(nulled) ? bubble(path) : rows);
    }
    if (!value.typeName) return value;
    const isShown = noted('an object alone', mayShow(field.rules, value));
    return finish(isShown ? resolve(value, field.selections, path) : deny(path));
  };
  const resolveField = (object, it, path) => {
    const parent = schema.types[object.typeName];
    const { type, resolver } = parent.fields[it.field];
    if (hasNullArgument(it.args)) return nullAs(type, fail(path, 'a null for a non-null argument'));
    const own = fieldRules(parent, it.field);
    const isLeaf = possible(parent, it.field).length === 0;
    if (!mayRun(parent, it)) return nullAs(type, deny(path));
    const loadedPass = viaPasses(parent, it);
    if (parent.name === 'Mutation' && own.some(({ args }) => args.via))
      noted(turn > 0 ? 'via on a later mutation' : 'via on a first mutation', loadedPass);
    if (!loadedPass || (enforced && isLeaf && !objectPasses(own, object))) return nullAs(type, deny(path));
    calls.push({ name: `${object.name} ${it.key}`, path: path.join('.'), answer });
    if (parent.name === 'Mutation') turn++;
    const field = { rules: own, resolver, selections: it.selections };
    return complete(valueOf(schema, object, it.field), type, path, field);
  };
  const resolve = (object, selections, at) => {
    const type = schema.types[object.typeName];
    const { fields, hasNullCondition } = collect(schema, selections, type);
    if (hasNullCondition) return fail(at, `a null condition ${at.length > 0 ? 'below' : 'at'} the root`);
    const data = {};
    for (const it of fields) {
      data[it.key] = it.field === '__typename' ? type.name : resolveField(object, it, [...at, it.key]);
      // Only these two failures are sure to come before the next field starts.
      if (data[it.key] === nulled && (type.name === 'Mutation' || hasNullArgument(it.args))) break;
    }
    return Object.values(data).includes(nulled) ? bubble(at) : data;
  };
  const answerWith = (makeData) => {
    answer = { denials: [], failures: [], bubbles: [] };
    return Object.assign(answer, { data: makeData() });
  };
  const answerFor = (object) => answerWith(() => resolve(object, operation.selections, []));

  const subscribe = () => {
    const [it] = collect(schema, operation.selections, root).fields;
    const own = fieldRules(root, it.field);
    const hasVia = own.some(({ args }) => args.via);
    const passesAt = (when) => !hasVia || noted(`via ${when}`, viaPasses(root, it));
    if (hasNullArgument(it.args)) return [answerWith(() => fail([it.key]))];
    if (!passesAt('at the start of a subscription')) return [answerWith(() => deny([it.key]))];
    calls.push({ name: 'subscribe' });
    const events = eventsOf(schema, rootObject);
    if (events.fails) return [answerWith(() => fail([it.key]))];
    const about = root.fields[it.field].type.startsWith('[') ? 'a list' : 'an object';
    return events.flatMap((event) => {
      turn++;
      if (!passesAt('before an event')) return [];
      // An event is left out if it holds objects and the key may see none. Otherwise its lists are filtered as usual.
      const held = [valueOf(schema, event, it.field)].flat(Infinity);
      const isHidden = held.length > 0 && held.every((row) => row?.typeName && !mayShow(own, row));
      if (!held.some((row) => row?.typeName) || noted(`an event about ${about}`, !isHidden))
        return answerFor(event);
      // Only the resolver can tell which object the event is about.
      calls.push({ name: `${event.name} ${it.key}` });
      return [];
    });
  };

  const answers = root.name === 'Subscription' ? subscribe() : [answerFor(rootObject)];
  const names = (some) => some.map(({ name }) => name);
  const certainCalls = calls.filter(({ answer, path }) => !answer || !mayBeDropped(answer, path));
  return { answers, loads, calls: names(calls), certainCalls: names(certainCalls) };
}

/** The executor may drop any work below a place that a null has bubbled to. */
export const mayBeDropped = ({ bubbles }, path) => bubbles.some((at) => isBelow(path, at));

export const isBelow = (path, at) => at === '' || path.startsWith(`${at}.`);
