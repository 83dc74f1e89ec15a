import { join } from 'node:path';
import Database from 'libsql';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { blankOwner } from '../../src/owners/record.js';
import { openMongoDb } from '../../src/storage/mongodb/open.js';
import { SqliteDatabase } from '../../src/storage/sqlite/database.js';
import { openSqlite } from '../../src/storage/sqlite/open.js';
import { hasServers, sharedServers, storeFolder } from '../support/servers.js';
import { recordOf, sha256, start, watchedConnection } from './stores.js';

const keyCount = 100_000;
const fillTimeoutMs = 300_000;
const now = start + keyCount;
const idOf = (index) => sha256(`id ${index}`).slice(0, 16);

/** Rare values are spread thinly over the whole store, so that walking it in order would not do. */
function recordAt(index) {
  const rare = (remainder) => index % 1000 === remainder;
  return recordOf(idOf(index), {
    createdAt: start + index,
    name: rare(1) ? `Billing ledger ${index}` : `Service ${index}`,
    ownerId: rare(2) ? 'acme' : `owner ${index % 20_000}`,
    parentId: rare(2) ? 'parent' : null,
    ...(rare(8) && { createdBy: 'u1' }),
    environment: rare(3) ? 'test' : 'live',
    scopes: rare(4) ? ['orders:read', 'admin:billing'] : ['orders:read'],
    revokedAt: rare(5) ? start + index : null,
    enabled: !rare(6),
    expiresAt: rare(7) ? now - 1 : index % 2 === 0 ? now * 2 : null,
    lastUsedAt: index % 5 === 0 ? null : now,
  });
}

async function fill(keys) {
  for (let first = 0; first < keyCount; first += 250)
    await keys.insert(Array.from({ length: 250 }, (_, offset) => recordAt(first + offset)));
}

/** A filter, and the index that SQLite and MongoDB should answer it from. */
const listings = [
  ['no filter', {}, /keys_by_position/, /^position_-1$/],
  ['an owner', { ownerId: 'acme' }, /keys_by_owner/, /^ownerId/],
  ["an owner's active keys", { ownerId: 'acme', status: 'ACTIVE' }, /keys_by_owner/, /^ownerId/],
  ["an owner's keys with a scope", { ownerId: 'acme', scope: 'orders:read' }, /keys_by_owner/, /^ownerId/],
  ["an owner's live keys", { ownerId: 'acme', environment: 'live' }, /keys_by_owner/, /^ownerId/],
  ["a search of an owner's keys", { ownerId: 'acme', search: 'serv' }, /keys_by_owner/, /^ownerId/],
  ['a parent', { parentId: 'parent' }, /keys_by_parent/, /^parentId/],
  ['a creator', { createdBy: 'u1' }, /keys_by_creator/, /^createdBy/],
  ['an environment', { environment: 'test' }, /keys_by_environment/, /^environment/],
  ['a rare scope', { scope: 'admin:billing' }, /scopes USING PRIMARY KEY/, /^scopes/],
  ['a common scope', { scope: 'orders:read' }, /scopes USING PRIMARY KEY/, /^scopes|^position_-1$/],
  ['active keys', { status: 'ACTIVE' }, /keys_by_position/, /^position_-1$/],
  ['revoked keys', { status: 'REVOKED' }, /keys_revoked/, /revokedAt/],
  ['disabled keys', { status: 'DISABLED' }, /keys_disabled/, /enabled/],
  ['expired keys', { status: 'EXPIRED' }, /keys_by_expiry/, /expiresAt/],
  ['keys about to expire', { expiresBefore: now + 1 }, /keys_by_expiry/, /expiresAt/],
  ['a rare name', { search: 'bill' }, /keys_by_name/, /^foldedName/],
  ['a rare word of a name', { search: 'ledger' }, /name_tails USING PRIMARY KEY/, /^nameTails/],
  ['a common name', { search: 'serv' }, /keys_by_position/, /^position_-1$/],
  ['the start of every hint', { search: 'ks_' }, /keys_by_position/, /^position_-1$/],
  ['unused keys', { unusedSince: now }, /keys_by_position/, /^position_-1$/],
  [
    'keys not rotated for long',
    { notRotatedSince: start + 500 },
    /keys_by_position \(position</,
    /^position_-1$/,
  ],
].map(([name, filter, sqlite, mongodb]) => ({ name, filter, sqlite, mongodb }));

const ownerCount = 100_000;
const ownerAt = (index) => ({
  ...blankOwner(`owner ${index}`),
  name: index % 1000 === 1 ? `Ledger ${index}` : null,
  plan: index % 1000 === 2 ? 'pro' : 'free',
});

/** Each reads one page of 21 from the middle, or counts one owner's keys. */
const ownerReads = [
  ['all owners', (owners) => owners.list({ after: 'owner 5', limit: 21 })],
  ['the owners on a rare plan', (owners) => owners.list({ plan: 'pro', after: 'owner 5', limit: 21 })],
  ['the owners with a rare name', (owners) => owners.list({ search: 'ledger', after: 'owner 5', limit: 21 })],
  ['the owners that keys name', (owners) => owners.listIdsInKeys({ after: 'owner 5', limit: 21 })],
].map(([name, read]) => ({ name, read }));

const lookups = [
  { name: 'an id', find: (keys) => keys.findByIds([idOf(777)]) },
  { name: 'a hash', find: (keys) => keys.findByHashes([sha256(idOf(777))]) },
  {
    name: 'a hash in a listing',
    find: (keys) => keys.list({ sha256: sha256(idOf(777)), now, before: null, limit: 21 }),
  },
];

/** What `explain` says of the first page and the one after it. */
async function plansOfPages(keys, filter, explain) {
  const plans = [];
  for (let before = null; plans.length < 2;) {
    const page = await keys.list({ ...filter, now, before, limit: 21 });
    expect(page).toHaveLength(21);
    plans.push(await explain());
    before = page.at(-1).position;
  }
  return plans;
}

describe('with 100,000 keys, SQLite', () => {
  let store, db, spies;

  beforeAll(async () => {
    const folder = storeFolder();
    store = await openSqlite(folder);
    await fill(store.keys);
    db = new Database(join(folder, 'keyscope.db'));
    const insert = db.prepare('INSERT INTO owners (id, record, folded_name) VALUES (?, ?, ?)');
    db.transaction(() => {
      for (let index = 0; index < ownerCount; index++) {
        const owner = ownerAt(index);
        insert.run([owner.id, JSON.stringify(owner), owner.name?.toLowerCase() ?? null]);
      }
    })();
    spies = ['record', 'records'].map((method) => vi.spyOn(SqliteDatabase.prototype, method));
  }, fillTimeoutMs);

  afterAll(async () => {
    vi.restoreAllMocks();
    db.close();
    await store.close();
  });

  /** The plans of the statements sent since the last call, the last statement's last. */
  function explain() {
    const statements = spies.flatMap((spy) => spy.mock.calls.splice(0));
    return statements.map(([sql, values]) => {
      const steps = db.prepare(`EXPLAIN QUERY PLAN ${sql}`).all(values);
      return steps.map(({ detail }) => detail).join('\n');
    });
  }

  it.for(lookups)('finds $name with no scan', async ({ find }) => {
    expect(await find(store.keys)).toMatchObject([{ id: idOf(777) }]);

    const plan = explain().join('\n');
    expect(plan).toMatch(/SEARCH keys USING INDEX \w+ \(id=\?\)/);
    expect(plan).not.toMatch(/SCAN/);
  });

  it.for(ownerReads)('pages $name from an index, among 100,000', async ({ read }) => {
    expect(await read(store.owners)).toHaveLength(21);

    expect(explain().join('\n')).not.toMatch(/SCAN (owners|keys)/);
  });

  it("counts an owner's keys in an index", async () => {
    expect(await store.owners.measureKeys(['acme'], now)).toEqual(new Map([['acme', 100]]));

    expect(explain().join('\n')).toMatch(/SEARCH keys USING .*INDEX keys_unrevoked \(owner_id=\?/);
  });

  it.for(listings)('pages $name from an index', async ({ filter, sqlite }) => {
    const [first, later] = await plansOfPages(store.keys, filter, explain);

    for (const plans of [first, later]) {
      expect(plans.join('\n')).not.toMatch(/SCAN (keys|scopes|hashes)$/m);
      expect(plans.at(-1)).toMatch(sqlite);
      // Only the few keys that a rare name finds are ever sorted.
      if (!['bill', 'ledger'].includes(filter.search)) expect(plans.at(-1)).not.toMatch(/TEMP B-TREE/);
    }
    expect(later.at(-1)).not.toMatch(/SCAN (keys|scopes)/);
  });
});

describe.skipIf(!hasServers)('with 100,000 keys, MongoDB', () => {
  let store, connection, commands;

  beforeAll(async () => {
    ({ connection, commands } = await watchedConnection(sharedServers().mongodb));
    store = await openMongoDb(connection);
    await fill(store.keys);
    const owners = Array.from({ length: ownerCount }, (_, index) => ownerAt(index));
    await connection.db
      .collection('keyscope_owners')
      .insertMany(
        owners.map(({ id, ...rest }) => ({ _id: id, ...rest, foldedName: rest.name?.toLowerCase() ?? null })),
      );
    commands.length = 0;
  }, fillTimeoutMs);

  afterAll(async () => {
    await connection.dropDatabase();
    await connection.close();
  });

  /** Runs the last query that the store sent again, for its plan. */
  async function explain() {
    const { lsid, maxTimeMS, $db, $clusterTime, $readPreference, ...find } = commands.findLast(
      ({ find }) => find,
    );
    const { queryPlanner, executionStats } = await connection.db.command({
      explain: find,
      verbosity: 'executionStats',
    });
    const stages = JSON.stringify(queryPlanner.winningPlan);
    const indexes = [...stages.matchAll(/"indexName":"([^"]+)"/g)].map(([, name]) => name);
    const examined = Math.max(executionStats.totalKeysExamined, executionStats.totalDocsExamined);
    return { stages, indexes, examined };
  }

  it.for(lookups)('finds $name by reading one document', async ({ find }) => {
    expect(await find(store.keys)).toMatchObject([{ id: idOf(777) }]);

    const { stages, examined } = await explain();
    expect(stages).toMatch(/IXSCAN|IDHACK/);
    expect(examined).toBeLessThanOrEqual(2);
  });

  it.for(ownerReads)('pages $name from an index, among 100,000', async ({ read }) => {
    expect(await read(store.owners)).toHaveLength(21);

    const { stages, examined } = await explain();
    expect(stages).not.toMatch(/COLLSCAN/);
    expect(examined).toBeLessThanOrEqual(500);
  });

  it.for(listings)('pages $name from an index', async ({ filter, mongodb }) => {
    for (const { stages, indexes, examined } of await plansOfPages(store.keys, filter, explain)) {
      expect(stages).not.toMatch(/COLLSCAN/);
      expect(indexes).toContainEqual(expect.stringMatching(mongodb));
      expect(examined).toBeLessThan(300);
    }
  });
});
