import { randomInt } from 'node:crypto';
import { hostActor } from '../dist/keys/actor.js';
import { draftKey, generateSecrets } from '../dist/keys/create.js';
import { keyFormatSchema, randomBase62 } from '../dist/keys/format.js';
import { nextPosition } from '../dist/keys/position.js';
import { ResourceTypes } from '../dist/keys/resource-types.js';
import { Vault } from '../dist/keys/vault.js';
import { collectionsOf, createIndexes } from '../dist/storage/mongodb/collections.js';
import { MongoKeyStore } from '../dist/storage/mongodb/key-store.js';
import { keyInput, ROWS } from './workload.js';

const BATCH = 1000;
const SAMPLE = 100_000;
const TIMEOUT_MS = 3_600_000;
export const KEYS_PER_OWNER = 100;

/** An owner's keys are spread evenly over the store. */
export const ownerOf = (number, count) => `owner-${number % (count / KEYS_PER_OWNER)}`;

/** A generated key is a chain of one-character strings. A copy is one string, and spares the load its garbage. */
const flatten = (text) => Buffer.from(text).toString();

function shuffle(items) {
  for (let last = items.length - 1; last > 0; last--) {
    const other = randomInt(last + 1);
    [items[last], items[other]] = [items[other], items[last]];
  }
  return items;
}

/** Validating an input is slow beside the rest, so each distinct set of rights is drafted only once. */
function keyMaker(secret, count) {
  const keyFormat = keyFormatSchema.parse({});
  const deps = {
    vault: new Vault([secret]),
    roles: new Map(),
    resourceTypes: new ResourceTypes({ warn() {} }),
    keyFormat,
    keyFormats: new Map(),
    now: Date.now,
  };
  const drafts = Array.from(
    { length: ROWS },
    (_, number) => draftKey(deps, hostActor, keyInput(number)).record,
  );
  return (number) => {
    const createdAt = Date.now();
    const record = {
      ...drafts[number % ROWS],
      id: randomBase62(keyFormat.idLength),
      name: `Key ${number}`,
      ownerId: ownerOf(number, count),
      position: nextPosition(createdAt),
      createdAt,
    };
    const { key, hint, pair } = generateSecrets(deps, record);
    return { key, record: Object.assign(record, { hint, secrets: [pair] }) };
  };
}

/**
 * Stores keys with Keyscope's own code, but without their audit events, and builds the indexes afterwards.
 * Gives up to 100,000 of them, from all over the store and in random order.
 */
export async function seedKeys(database, { secret }, count) {
  console.error(`Storing ${count.toLocaleString('en')} keys.`);
  const collections = collectionsOf(database, TIMEOUT_MS);
  const store = new MongoKeyStore(collections);
  const makeKey = keyMaker(secret, count);
  const stride = Math.ceil(count / SAMPLE);
  const sample = [];
  let writing;
  for (let first = 0; first < count; first += BATCH) {
    const records = [];
    for (let number = first; number < first + BATCH; number++) {
      const { key, record } = makeKey(number);
      records.push(record);
      if (number % stride === 0)
        sample.push({ number, key: flatten(key), position: flatten(record.position) });
    }
    await writing;
    writing = store.insert(records);
    // Lets the batch leave, so that MongoDB writes it while the next is made.
    await new Promise((resolve) => setTimeout(resolve));
  }
  await writing;
  const stored = await collections.keys.countDocuments();
  if (stored !== count) throw new Error(`Stored ${stored} keys of ${count}.`);
  await createIndexes(collections);
  // Otherwise the checkpoint would fall in somebody's turn.
  await database.admin().command({ fsync: 1 });
  return shuffle(sample);
}
