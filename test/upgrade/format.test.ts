import { describe, expect, it } from 'vitest';
import { buildCommit, findCommit, releasedCommit } from '../support/builds.js';
import { deployments, openKeyscope, secret } from '../support/library.js';
import { runProgram } from '../support/program.js';

const user = { id: 'u1', ownerId: 'acme', scopes: ['keys:write'] };
const restrictions = {
  'a suspension': ({ owners }) => owners.update('acme', { enabled: false }),
  'a plan': ({ owners }) => owners.update('acme', { plan: 'free' }),
  'a rate limit': ({ owners }) => owners.update('acme', { rateLimits: [{ limit: 1, windowSeconds: 1 }] }),
  credits: ({ owners }) => owners.update('acme', { credits: { remaining: 1 } }),
  'a cost limit': ({ keys }) => keys.create({ name: 'a', costLimits: [{ limit: 1, windowSeconds: 1 }] }),
  'a highest cost': async ({ keys }) =>
    keys.update((await keys.create({ name: 'a' })).apiKey.id, { maxCost: 1 }),
  "a user's key": ({ keys }) => keys.as(user).create({ name: 'a' }),
};

describe.skipIf(!findCommit(releasedCommit)).each(deployments)(
  'the release, on $name,',
  { timeout: 180_000 },
  ({ name, available, options }) => {
    async function openBoth() {
      const store = options();
      const keyscope = await openKeyscope({ ...store, secret, plans: { free: {} } });
      const env = { MONGODB_URI: store.mongodb, KEYSCOPE_DATA_DIR: store.dataDir, KEYSCOPE_SECRET: secret };
      return {
        keyscope,
        runRelease: () => runProgram(['root-key'], { env, build: buildCommit(releasedCommit) }),
      };
    }

    it.skipIf(!available)('opens a store whose owners have keys, names and metadata', async () => {
      const { keyscope, runRelease } = await openBoth();
      await keyscope.keys.as({ ...user, ownerId: null }).create({ name: 'a', ownerId: 'acme' });
      await keyscope.owners.update('acme', { name: 'Acme', metadata: {}, enabled: true, plan: null });

      await keyscope.createRootKey();

      expect((await runRelease()).code).toBe(0);
    });

    // What raises the format is the same code on both stores.
    const kinds = Object.keys(restrictions).slice(0, name.includes('MongoDB') ? 1 : undefined);
    it.skipIf(!available).each(kinds)('does not start once %s is stored', async (kind) => {
      const { keyscope, runRelease } = await openBoth();

      await restrictions[kind](keyscope);
      await keyscope.health();

      expect(await runRelease()).toMatchObject({ code: 1, stderr: expect.stringContaining('has format 2') });
    });
  },
);
