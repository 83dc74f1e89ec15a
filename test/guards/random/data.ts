/**
 * The data is endless and fixed: a value follows from the name of its place. The resolvers serve it and the model reads
 * it. `{ fails }` stands where there is a failure in place of a value.
 */
import { dice, seedOf } from './dice.js';
import { ids } from './keys.js';
import { namedType } from './schemas.js';

export const failures = ['throws', 'rejects', 'returns an Error'];

function randomObject(roll, schema, type, name, choices = ids) {
  const id = () => (roll.chance(0.67) ? roll.pick(choices) : roll.pick([1, null, undefined]));
  const team = roll.chance(0.9) ? { id: id() } : null;
  const owner = roll.chance(0.15) ? { fails: roll.pick(failures) } : id();
  const { name: typeName } = roll.pick(schema.possible[type]);
  return { name, typeName, id: id(), owner, tags: roll.times(0, 2, id), team };
}

export function valueOf(schema, parent, fieldName) {
  const place = `${parent.name}.${fieldName}`;
  const roll = dice(seedOf(place));
  const make = (type, name) => {
    // A row cannot throw.
    if (roll.chance(schema.failureRate)) return { fails: roll.pick(failures.slice(name === place ? 0 : 1)) };
    if (roll.chance(type.endsWith('!') ? schema.failureRate : 0.07)) return null;
    const nullable = type.replace(/!$/, '');
    if (nullable === 'String') return name;
    if (nullable.startsWith('['))
      return roll.times(0, 3, (i) => make(nullable.slice(1, -1), `${name}[${i}]`));
    return randomObject(roll, schema, nullable, name);
  };
  return make(schema.types[parent.typeName].fields[fieldName].type, place);
}

/** What a loader finds, once `turn` mutations have run or events have come. It is often the caller's, or little would pass. */
export function loadedBy(schema, { name, likelyId }, loader, id, turn) {
  const place = `${name} ${loader}(${id})${loader === 'current' ? ` at ${turn}` : ''}`;
  const roll = dice(seedOf(place));
  if (roll.chance(0.2)) return { fails: roll.pick(failures) };
  if (roll.chance(0.1)) return roll.pick([null, undefined]);
  const choices = likelyId && roll.chance(0.8) ? [likelyId] : ids;
  return randomObject(roll, schema, namedType(schema.loaders[loader].type), place, choices);
}

/** The events of a subscription, each the parent of its root field. */
export function eventsOf(schema, { name }) {
  const roll = dice(seedOf(`${name} events`));
  if (roll.chance(0.12)) return { fails: roll.pick(failures) };
  return roll.times(2, 5, (i) => ({ name: `${name}#${i}`, typeName: 'Subscription' }));
}
