import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { signRequest } from 'keyscope/client';
import mongoose from 'mongoose';
import { describe, expect, test } from 'vitest';
import { storeFormat } from '../src/keys/record.js';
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
      await connection.db.collection(name).insertMany(documents);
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
