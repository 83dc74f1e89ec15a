import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { signRequest } from 'keyscope/client';
import mongoose from 'mongoose';
import { describe, expect, test } from 'vitest';
import { storeFormat } from '../src/keys/record.js';
import { startChild } from './support/child.js';
import { openKeyscope } from './support/library.js';
import { hasServers, sharedServers, temporaryFolder } from './support/servers.js';

const formats = readdirSync('test/fixtures');

const restore = {
  sqlite(folder) {
    const dataDir = temporaryFolder();
    cpSync(join(folder, 'keyscope.db'), join(dataDir, 'keyscope.db'));
    return { dataDir };
  },
  async mongodb(folder) {
    const servers = sharedServers();
    const connection = await mongoose.createConnection(servers.mongodb).asPromise();
    for (const { name, indexes, documents } of mongoose.mongo.BSON.EJSON.parse(
      readFileSync(join(folder, 'mongodb.json'), 'utf8'),
    )) {
      if (documents.length > 0) await connection.db.collection(name).insertMany(documents);
      await connection.db.collection(name).createIndexes(indexes);
    }
    await connection.close();
    return servers;
  },
};

test('the current format has its fixture', () => {
  expect(formats).toContain(`format-${storeFormat}`);
});

describe.each(formats.flatMap((format) => Object.keys(restore).map((kind) => [kind, format])))(
  'a %s store in %s',
  (kind, format) => {
    test.skipIf(kind === 'mongodb' && !hasServers)('opens whole, and its keys work as they did', async () => {
      const folder = join('test/fixtures', format);
      const { at, settings, id, signingSecret, verdicts, ...saved } = JSON.parse(
        readFileSync(join(folder, `${kind}.expected.json`), 'utf8'),
      );
      const keyscope = await openKeyscope({ ...settings, ...(await restore[kind](folder)), now: () => at });
      const { keys } = keyscope;
      const found = {
        keys: (await keys.list()).nodes,
        events: (await keys.events()).nodes,
        usage: await keys.usage(id),
        owners: (await keyscope.owners.list()).nodes,
        ownerUsage: await keyscope.owners.usage('on-a-plan'),
      };
      expect(JSON.parse(JSON.stringify(found))).toMatchObject(saved);

      const codeOf = async (text, more) => (await keyscope.verify(text, { ip: '192.0.2.1', ...more })).code;
      for (const [code, texts] of Object.entries(verdicts))
        for (const text of texts) expect(await codeOf(text)).toBe(code);
      const [key] = verdicts.VALID;
      const headers = await signRequest({ signingSecret, payload: 'a', timestamp: at / 1000 });
      expect(
        await codeOf(key, {
          signature: { timestamp: headers['X-Timestamp'], signature: headers['X-API-Signature'], body: 'a' },
        }),
      ).toBe('VALID');
      const { name } = saved.keys.find((it) => / \w/.test(it.name));
      const byLastWord = async () => (await keys.list({ filter: { search: name.split(' ').at(-1) } })).nodes;
      await expect.poll(byLastWord).toContainEqual(expect.objectContaining({ name }));
      await keys.revoke(id);
      expect(await codeOf(key)).toBe('REVOKED_API_KEY');
    });
  },
);

describe.each(Object.keys(restore))('a %s store in format 1', (kind) => {
  const folder = 'test/fixtures/format-1';
  const { at, settings, verdicts, keys } = JSON.parse(
    readFileSync(join(folder, `${kind}.expected.json`), 'utf8'),
  );
  const upgrade = `
    import { createKeyscope } from ${JSON.stringify(pathToFileURL(resolve('dist/index.js')).href)};
    await import('libsql'), await import('mongoose'), await import('ioredis');
    console.log('opening');
    const keyscope = await createKeyscope(JSON.parse(process.argv[1]));
    await keyscope.owners.update('other', { enabled: false });`;

  test.skipIf(kind === 'mongodb' && !hasServers)(
    'loses nothing when nodes are killed while they open it and raise it',
    async () => {
      const store = { ...settings, ...(await restore[kind](folder)) };

      for (const afterMs of [10, 20, 35, 50, 80, 130, 250]) {
        const node = startChild(process.execPath, [
          '--input-type=module',
          '-e',
          upgrade,
          JSON.stringify(store),
        ]);
        await node.printed(/opening/);
        await sleep(afterMs);
        await node.kill();
      }

      const keyscope = await openKeyscope({ ...store, now: () => at });
      expect(JSON.parse(JSON.stringify((await keyscope.keys.list()).nodes))).toMatchObject(keys);
      const codeOf = async () => (await keyscope.verify(verdicts.VALID[0], { ip: '192.0.2.1' })).code;
      expect(await codeOf()).toBe('VALID');
      await keyscope.owners.update('acme', { enabled: false });
      expect(await codeOf()).toBe('DISABLED_API_KEY');
    },
  );
});
