import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'libsql';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { SqliteDatabase } from '../../src/storage/sqlite/database.js';
import { openKeyscope } from '../support/library.js';
import { startServer } from '../support/program.js';
import { temporaryFolder } from '../support/servers.js';
import { codeOf, patiently, rootKey, times } from './nodes.js';

const { exec } = Database.prototype;
const statements = Object.getPrototypeOf(new Database(':memory:').prepare('SELECT 1'));
const busy = new Error('database is locked');
const full = new Error('database or disk is full');
const ok = { status: 'ok', store: 'up', redis: 'none' };

afterEach(() => vi.restoreAllMocks());

function connect(dataDir) {
  const db = new Database(join(dataDir, 'keyscope.db'));
  onTestFinished(() => void db.close());
  return db;
}

/** Makes the next `exec` of each pattern fail. With `rollsBack`, SQLite has ended the transaction itself. */
function failExec(patterns, error, { rollsBack = false } = {}) {
  const waiting = new Set(patterns);
  vi.spyOn(Database.prototype, 'exec').mockImplementation(function (sql) {
    const pattern = [...waiting].find((one) => one.test(sql));
    if (!waiting.delete(pattern)) return exec.call(this, sql);
    if (rollsBack) exec.call(this, 'ROLLBACK');
    throw error;
  });
}

function failNext(method, error, before = () => {}) {
  vi.spyOn(statements, method).mockImplementationOnce(function (values) {
    before(this, values);
    throw error;
  });
}

describe('after a statement fails, the next call works and sees the change of another process', () => {
  const write = (db) => db.run('UPDATE settings SET record = ?', ['"lost"']);

  const manyRows = 'SELECT type AS record FROM events';
  const faults = [busy, full].flatMap((error) =>
    [
      { name: 'BEGIN', inject: () => failExec([/^BEGIN/], error), call: write },
      { name: 'COMMIT', inject: () => failExec([/^COMMIT/], error), call: write },
      {
        name: 'COMMIT, rolled back',
        inject: () => failExec([/^COMMIT/], error, { rollsBack: true }),
        call: write,
      },
      { name: 'COMMIT and ROLLBACK', inject: () => failExec([/^COMMIT/, /^ROLLBACK/], error), call: write },
      { name: 'a write', inject: () => failNext('run', error), call: write },
      {
        name: 'a read',
        inject: () => failNext('get', error),
        call: (db) => db.record('SELECT record FROM settings'),
      },
      {
        name: 'a pragma',
        inject: () => failNext('run', error),
        call: (db) => db.run('PRAGMA user_version = 1', []),
      },
    ].map((fault) => ({ ...fault, error })),
  );
  faults.push({
    name: 'a read that stays in progress',
    error: busy,
    inject: () => failNext('all', busy, (statement, values) => statement.iterate(values).next()),
    call: (db) => db.records(manyRows),
  });

  function openTwice() {
    const dataDir = temporaryFolder();
    const db = new SqliteDatabase(join(dataDir, 'keyscope.db'));
    onTestFinished(() => db.close());
    const other = connect(dataDir);
    other.exec(`INSERT INTO events VALUES ${times(200, (id) => `(${id}, '', '', 1, 1)`).join()}`);
    return { db, other };
  }

  it.for(faults)('$name: $error.message', ({ inject, call, error }) => {
    const { db, other } = openTwice();

    inject();
    expect(() => call(db)).toThrow(error.message);

    expect(db.record('SELECT record FROM settings')).toEqual({});
    other.exec(`UPDATE settings SET record = '"changed"'`);
    expect(db.record('SELECT record FROM settings')).toBe('changed');
    expect(write(db)).toBe(1);
    expect(other.prepare('SELECT record FROM settings').all([])).toEqual([{ record: '"lost"' }]);
  });

  it.for(['record', 'records'])('a read by %s that SQLite itself refuses', (method) => {
    const { db } = openTwice();

    expect(() => db[method]('SELECT json(?) AS record', ['{'])).toThrow(/malformed/);

    expect([db[method]('SELECT json(?) AS record', ['7'])].flat()).toEqual([7]);
  });
});

it('a write lock that outlasts the prune is reported, and a later revocation by another process holds', async () => {
  const dataDir = temporaryFolder();
  const other = await startServer({ env: { KEYSCOPE_DATA_DIR: dataDir, KEYSCOPE_ROOT_KEY: rootKey } });
  onTestFinished(() => other.kill());
  const keyscope = await openKeyscope({ dataDir });
  const { key, apiKey } = await keyscope.keys.create({ name: 'test' });
  const holder = connect(dataDir);

  holder.exec('PRAGMA busy_timeout = 5000; BEGIN IMMEDIATE');
  expect(await keyscope.health()).toEqual({ ...ok, status: 'degraded', writes: 'down' });
  await expect
    .poll(() => keyscope.logs, patiently)
    .toContainEqual(expect.objectContaining({ level: 'warn', error: busy.message }));
  holder.exec('ROLLBACK');

  expect(await codeOf(keyscope.verify(key))).toBe('VALID');
  await other.request(`mutation { revokeApiKey(id: "${apiKey.id}") { id } }`, { key: rootKey });
  expect(await codeOf(keyscope.verify(key))).toBe('REVOKED_API_KEY');
  await keyscope.keys.create({ name: 'later' });
  await expect.poll(() => keyscope.health(), patiently).toEqual(ok);
});

it('a write that waits for the lock holds up no other call, and lands once the lock is free', async () => {
  const dataDir = temporaryFolder();
  const keyscope = await openKeyscope({ dataDir });
  const [paying, plain] = await keyscope.keys.createMany([
    { name: 'paying', credits: { remaining: 5 } },
    { name: 'plain' },
  ]);
  const holder = connect(dataDir);

  holder.exec('BEGIN IMMEDIATE');
  const waiting = codeOf(keyscope.verify(paying.key));
  await sleep(100);
  expect(await codeOf(keyscope.verify(plain.key))).toBe('VALID');
  holder.exec('ROLLBACK');

  expect(await waiting).toBe('VALID');
  expect((await keyscope.keys.get(paying.apiKey.id)).credits.remaining).toBe(4);
});

it('a full disk is named in the log, and the node recovers once there is room', async () => {
  const spy = vi.spyOn(Database.prototype, 'exec');
  const keyscope = await openKeyscope();
  const [connection] = spy.mock.contexts;
  const { key } = await keyscope.keys.create({ name: 'test', credits: { remaining: 5 } });
  const large = times(20, () => ({ name: 'large', metadata: { text: 'x'.repeat(3000) } }));

  connection.exec('PRAGMA max_page_count = 1');
  await expect(keyscope.keys.createMany(large)).rejects.toMatchObject({ cause: { message: full.message } });
  failExec([/^COMMIT/], full, { rollsBack: true });
  expect(await keyscope.metrics()).toMatch(/^keyscope_store_unwritable 1$/m);
  connection.exec('PRAGMA max_page_count = 1000000');

  expect(keyscope.logs).toContainEqual({
    level: 'error',
    message: 'The key store takes no writes',
    error: full.message,
  });
  expect(await keyscope.keys.createMany(large)).toHaveLength(20);
  expect(await codeOf(keyscope.verify(key))).toBe('VALID');
  await expect.poll(() => keyscope.health(), patiently).toEqual(ok);
});

it('any number of health checks in one second commit one page, and the store does not grow', async () => {
  const dataDir = temporaryFolder();
  const keyscope = await openKeyscope({ dataDir });
  const pages = () => connect(dataDir).prepare('PRAGMA page_count').all([]);
  const logBytes = () => statSync(join(dataDir, 'keyscope.db-wal')).size;
  const [pagesBefore, bytesBefore] = [pages(), logBytes()];
  vi.spyOn(performance, 'now').mockReturnValue(performance.now());

  for (let round = 0; round < 10; round++) await Promise.all(times(20, () => keyscope.health()));

  const frameBytes = 4096 + 24;
  expect(logBytes() - bytesBefore).toBe(frameBytes);
  expect(pages()).toEqual(pagesBefore);
});
