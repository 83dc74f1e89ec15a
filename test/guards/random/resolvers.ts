import { setImmediate } from 'node:timers/promises';
import { eventsOf, loadedBy, valueOf } from './data.js';
import { dice, seedOf } from './dice.js';

/** What the resolvers of one execution have done, and have yet to do. It is `context.run`. */
export function startRun(rootObject) {
  let pending = 0;
  return {
    rootObject,
    calls: [],
    loads: [],
    turn: 0,
    async later(make) {
      pending++;
      await setImmediate();
      pending--;
      return make();
    },
    /** Waits for the work that the executor has dropped, and for Node to report what nobody handled. */
    async settle() {
      do await setImmediate();
      while (pending > 0);
    },
  };
}

function fail({ fails }) {
  const error = new Error(`The host ${fails}.`);
  if (fails === 'throws') throw error;
  return fails === 'rejects' ? Promise.reject(error) : error;
}

/** Resolvers of every style over the data. `note` is told how each has behaved. */
export function implement(schema, note) {
  const prototypes = {};
  const serveObject = (object) => Object.assign(Object.create(prototypes[object.typeName]), object);

  /** Nothing is made before it is due, so a promise never rejects before the executor could have it. */
  const answer = (run, place, who, style, value) => {
    const roll = dice(seedOf(`${place} timing`));
    const serve = (it) => {
      if (it?.fails) return fail(it);
      if (!Array.isArray(it)) return it?.typeName ? serveObject(it) : it;
      const mixes = roll.chance(0.5);
      const ways = it.map(() =>
        mixes && roll.chance(schema.delayRate)
          ? 'delayed'
          : (style === 'promised items') !== (mixes && roll.chance(0.4))
            ? 'promised'
            : 'plain',
      );
      if (new Set(ways).size > 1) note(`${who} mixes rows`);
      if (it.some(Array.isArray)) note(`${who} nests lists`);
      const rows = it.map((row, i) => {
        if (row?.fails) note(`${who} has a row that ${row.fails}`);
        if (ways[i] === 'delayed') return run.later(() => serve(row));
        return ways[i] === 'promised' ? Promise.resolve(serve(row)) : serve(row);
      });
      return style === 'iterable' ? rows.values() : rows;
    };
    if (value?.fails) note(`${who} ${value.fails}`);
    if (!roll.chance(schema.delayRate))
      return style === 'async' ? (async () => serve(value))() : serve(value);
    note(`${who} delays`);
    return run.later(() => serve(value));
  };

  const resolvers = { I0: {}, I1: {}, U: {} };
  const { typeResolution } = schema;
  for (const abstract of Object.values(resolvers)) {
    if (typeResolution === 'resolveType') abstract.__resolveType = (object) => object.typeName;
    if (typeResolution === 'async resolveType')
      abstract.__resolveType = async ({ name, typeName }, { run }) =>
        answer(run, `${name} type`, 'resolveType', 'sync', typeName);
  }
  const asMethod = (resolve) =>
    function (...call) {
      return resolve(this, ...call);
    };
  for (const { name, kind, fields } of Object.values(schema.types)) {
    if (kind === 'interface') continue;
    prototypes[name] = typeResolution === '__typename' ? { __typename: name } : {};
    resolvers[name] = {};
    if (kind === 'object') {
      resolvers[name].ownerId = (object, _, { run }) =>
        answer(run, `${object.name} owner`, 'an id', schema.asyncIds ? 'async' : 'sync', object.owner);
      if (typeResolution === 'isTypeOf') resolvers[name].__isTypeOf = (object) => object.typeName === name;
    }
    for (const [field, { resolver: style }] of Object.entries(fields)) {
      const resolve = (parent, _, { run }, { path }) => {
        run.calls.push(`${parent.name} ${path.key}`);
        if (name === 'Mutation') run.turn++;
        return answer(run, `${parent.name}.${field}`, style, style, valueOf(schema, parent, field));
      };
      if (style === 'default') prototypes[name][field] = asMethod(resolve);
      else resolvers[name][field] = name === 'Subscription' ? { subscribe, resolve } : resolve;
    }
  }

  function subscribe(_, __, { run }) {
    run.calls.push('subscribe');
    const events = eventsOf(schema, run.rootObject);
    async function* stream() {
      for (const event of events) {
        await answer(run, event.name, 'an event', 'sync', null);
        run.turn++;
        yield serveObject(event);
      }
    }
    return answer(run, `${run.rootObject.name} start`, 'subscribe', 'sync', events.fails ? events : stream());
  }

  /** What the default resolver finds on the root value, beside the fields of the operation's root type. */
  const rootMethods = {};
  for (const [loader, { resolver: style }] of Object.entries(schema.loaders)) {
    const load = (_, { key }, { run }) => {
      run.loads.push(`${loader}(${key})`);
      const found = loadedBy(schema, run.rootObject, loader, key, run.turn);
      if (!found?.fails) note(`a loader finds ${found ? 'an object' : 'nothing'}`);
      return answer(run, `${run.rootObject.name} ${loader}(${key})`, 'a loader', style, found);
    };
    if (style === 'default') rootMethods[loader] = asMethod(load);
    else resolvers.Query[loader] = load;
  }
  const streams = Object.fromEntries(
    Object.keys(prototypes.Subscription).map((field) => [field, asMethod(subscribe)]),
  );
  const serveRoot = (root) =>
    Object.assign(serveObject(root), rootMethods, root.typeName === 'Subscription' && streams);
  return { resolvers, serveRoot };
}
