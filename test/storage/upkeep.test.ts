import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { deriveToken } from 'keyscope/client';
import Database from 'libsql';
import mongoose from 'mongoose';
import { describe, expect, it } from 'vitest';
import { storeFormat } from '../../src/keys/record.js';
import { deployments, openKeyscope, secret } from '../support/library.js';
import { temporaryFolder } from '../support/servers.js';

const newSecret = 'the server secret that replaces the first one';
const patiently = { timeout: 30_000 };

function inSqlite(dataDir, sql, ...values) {
  const db = new Database(join(dataDir, 'keyscope.db'));
  db.prepare(sql).run(values);
  db.close();
}

/** Marks the whole store, or the key with this id, as a later version of Keyscope would. */
async function writeFormat({ dataDir, mongodb }, id) {
  if (dataDir && !id) return inSqlite(dataDir, `PRAGMA user_version = ${storeFormat + 1}`);
  if (dataDir)
    return inSqlite(
      dataDir,
      `UPDATE keys SET record = json_set(record, '$.format', ${storeFormat + 1}) WHERE id = ?`,
      id,
    );
  const client = new mongoose.mongo.MongoClient(mongodb);
  const collection = client.db().collection(id ? 'keyscope_keys' : 'keyscope_settings');
  await collection
    .updateOne({ _id: id ?? 'settings' }, { $set: { format: storeFormat + 1 } })
    .finally(() => client.close());
}

const tokenOf = ({ apiKey, signingSecret }) => deriveToken({ keyId: apiKey.id, signingSecret });

describe.for(deployments)('on $name', ({ available, options: newOptions }) => {
  const test = it.skipIf(!available);

  test('a store of a newer format stops the start', async () => {
    const options = newOptions();
    await (await openKeyscope(options)).close();

    await writeFormat(options);

    await expect(openKeyscope(options)).rejects.toMatchObject({
      code: 'INVALID_CONFIGURATION',
      message: expect.stringMatching(/^(dataDir|mongodb): the stored data has format 3 .* upgrade it$/),
    });
  });

  test('a running node stops serving once the store has a newer format, and says so', async () => {
    const options = newOptions();
    const rootKey = 'a-root-key-that-needs-no-read-of-the-store';
    const keyscope = await openKeyscope({ ...options, rootKey });
    const { key } = await keyscope.keys.create({ name: 'test' });
    await keyscope.verify(key);

    await writeFormat(options);

    const unavailable = { code: 'SERVICE_UNAVAILABLE' };
    expect(await keyscope.health()).toMatchObject({ status: 'unavailable', store: 'down' });
    expect(await keyscope.metrics()).toMatch(/^keyscope_unavailable 1$/m);
    await expect(keyscope.keys.create({ name: 'late' })).rejects.toMatchObject(unavailable);
    // With Redis, the node reads its settings only when they have aged.
    const timeout = options.redis ? 15_000 : 5000;
    await expect
      .poll(() => keyscope.verify(rootKey).catch((error) => error), { timeout })
      .toMatchObject(unavailable);
    await expect(keyscope.verify(key)).rejects.toMatchObject(unavailable);
    expect(keyscope.logs.filter(({ message }) => message === 'This node has stopped serving')).toMatchObject([
      { error: expect.stringContaining('has format 3') },
    ]);
  });

  test('a key of a newer format is neither admitted nor changed, and others work', async () => {
    const options = newOptions();
    const keyscope = await openKeyscope(options);
    const [newer, other] = await keyscope.keys.createMany([{ name: 'newer' }, { name: 'other' }]);

    await writeFormat(options, newer.apiKey.id);

    const unavailable = { code: 'SERVICE_UNAVAILABLE' };
    await expect(keyscope.verify(newer.key)).rejects.toMatchObject(unavailable);
    await expect(keyscope.keys.update(newer.apiKey.id, { name: 'x' })).rejects.toMatchObject(unavailable);
    expect((await keyscope.verify(other.key)).code).toBe('VALID');
  });

  test('one of many nodes that ask at once gets the first root key', async () => {
    const options = newOptions();
    const nodes = await Promise.all([1, 2, 3, 4].map(() => openKeyscope(options)));

    const issued = await Promise.all(nodes.map((node) => node.createRootKey({ onlyIfEmpty: true })));

    expect(issued.filter(Boolean)).toHaveLength(1);
    expect((await nodes[0].verify(issued.find(Boolean).key)).code).toBe('VALID');
    expect((await nodes[0].keys.events()).nodes).toMatchObject([{ type: 'key.created' }]);
  });

  test("the manual's steps rotate the server secret, and every signing secret works throughout", async () => {
    const options = newOptions();
    const issued = [];
    let older = await openKeyscope({ ...options, secret });

    for (const secrets of [[secret, newSecret], [newSecret, secret], [newSecret, secret], [newSecret]]) {
      const newer = await openKeyscope({ ...options, secret: secrets.join() });
      if (secrets.length > 1)
        await expect.poll(() => newer.logs, patiently).toMatchObject([{ unreadable: 0 }]);
      for (const node of [older, newer]) issued.push(await node.keys.create({ name: 'test' }));
      for (const node of [older, newer])
        for (const one of issued) expect((await node.verify(await tokenOf(one))).code).toBe('VALID');
      await older.close();
      older = newer;
    }
  });

  test('without its server secret a key still works, and a new signing secret repairs it', async () => {
    const options = newOptions();
    const issued = await (await openKeyscope({ ...options, secret })).keys.create({ name: 'test' });

    const keyscope = await openKeyscope({ ...options, secret: newSecret });

    await expect.poll(() => keyscope.logs, patiently).toMatchObject([{ level: 'warn' }]);
    expect((await keyscope.verify(issued.key)).code).toBe('VALID');
    await expect(keyscope.verify(await tokenOf(issued))).rejects.toMatchObject({
      code: 'SERVICE_UNAVAILABLE',
    });
    const signingSecret = await keyscope.keys.rotateSigningSecret(issued.apiKey.id);
    expect((await keyscope.verify(await tokenOf({ ...issued, signingSecret }))).code).toBe('VALID');
  });
});

it('a backup of the embedded store, taken while it is open, restores its keys', async () => {
  const [dataDir, backup] = [temporaryFolder(), temporaryFolder()];
  const issued = await (await openKeyscope({ dataDir })).keys.create({ name: 'test' });

  inSqlite(dataDir, 'VACUUM INTO ?', join(backup, 'keyscope.db'));
  cpSync(join(dataDir, 'secret'), join(backup, 'secret'));

  const restored = await openKeyscope({ dataDir: backup });
  expect((await restored.verify(await tokenOf(issued))).code).toBe('VALID');
});
