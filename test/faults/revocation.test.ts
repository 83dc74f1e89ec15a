import { setTimeout as sleep } from 'node:timers/promises';
import { deriveToken } from 'keyscope/client';
import mongoose from 'mongoose';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { startProxy } from '../support/proxy.js';
import { canStartServers, startMongod, startRedis } from '../support/servers.js';
import {
  issueToWithdraw,
  ownerWithdrawals,
  withPlans,
  patiently,
  startLoad,
  startNode,
  tally,
  tellRedis,
  times,
  warmKeys,
  withdrawals,
} from './nodes.js';

const [revocation] = withdrawals;
const ways = [...withdrawals, ...ownerWithdrawals];
/** A writer that cannot reach Redis waits ten seconds, so those rounds run side by side. */
const parallelRounds = 1000;

describe.skipIf(!canStartServers)('once a change has been answered on one node', { timeout: 180_000 }, () => {
  let mongod, redis, writersRedis, writer, reader, load;
  const startWriter = () =>
    startNode({
      mongodb: `${mongod.url}/keys`,
      redis: `redis://127.0.0.1:${writersRedis.port}`,
      config: withPlans,
    });

  beforeAll(async () => {
    [mongod, redis] = await Promise.all([
      startMongod({ args: ['--setParameter', 'enableTestCommands=1'] }),
      startRedis(),
    ]);
    writersRedis = await startProxy(redis.port);
    [writer, reader] = await Promise.all([
      startWriter(),
      startNode({ mongodb: `${mongod.url}/keys`, redis: redis.url, config: withPlans }),
    ]);
  });

  afterAll(() =>
    Promise.all([writersRedis.stop(), ...[writer, reader, redis, mongod].map((one) => one.kill())]),
  );

  beforeEach(async () => {
    redis.thaw();
    writersRedis.restore();
    await Promise.all([writer.becomes('ok'), reader.becomes('ok')]);
    load = await startLoad([reader, writer]);
  });

  /** Each key is in use while it is changed, so that the other node has every chance to cache it wrongly. */
  async function staleAnswersIn(rounds) {
    const lanes = times(10, async (lane) => {
      const [from, to] = lane % 2 === 0 ? [writer, reader] : [reader, writer];
      const stale = [];
      const keys = await issueToWithdraw(from, rounds / 10, ways);
      for (const [index, { id, key, mutation, refusal }] of keys.entries()) {
        expect(await to.use(key)).toBe('OK');
        const during = sleep(index % 10).then(() => to.use(key));
        await from.manage(mutation, { id });
        const after = await to.use(key);
        if (after !== refusal) stale.push({ mutation, after });
        expect(['OK', refusal]).toContain(await during);
      }
      return stale;
    });
    return (await Promise.all(lanes)).flat();
  }

  async function expectLoadWasServed() {
    expect(Object.keys((await load.stop()).codes)).toEqual(['OK']);
  }

  it('the other refuses the key in each of 1,000 rounds', async () => {
    expect(await staleAnswersIn(1000)).toEqual([]);
    await expectLoadWasServed();
  });

  it('the other refuses it while Redis is emptied again and again, scripts and all', async () => {
    let emptying = true;
    const emptied = (async () => {
      for (; emptying; await sleep(15)) {
        await tellRedis(redis.url, 'flushall');
        await tellRedis(redis.url, 'script', 'flush');
      }
    })();

    const stale = await staleAnswersIn(1000).finally(() => (emptying = false));

    await emptied;
    expect(stale).toEqual([]);
    await expectLoadWasServed();
  });

  it('the other refuses it after Redis has come back from a snapshot older than the change', async () => {
    const keys = await warmKeys(writer, reader, 32, ways);
    await tellRedis(redis.url, 'save');
    await keys.withdraw();

    await redis.kill();
    await redis.start();
    await reader.becomes('ok');

    await keys.expectRefused();
    await expectLoadWasServed();
  });

  it('the other refuses it when Redis was restarted in the middle of the change', async () => {
    const keys = await warmKeys(writer, reader, parallelRounds, ways);

    const withdrawn = keys.withdraw();
    await redis.stop();
    await redis.start();
    await withdrawn;

    await keys.expectRefused();
    await expectLoadWasServed();
  });

  it('the other refuses it while Redis is frozen, and after it thaws', async () => {
    const keys = await warmKeys(writer, reader, parallelRounds, ways);

    redis.freeze();
    await keys.withdraw();

    await keys.expectRefused();
    redis.thaw();
    await reader.becomes('ok');
    await keys.expectRefused();
    await expectLoadWasServed();
  });

  it('the other refuses it when the writer alone is cut off from Redis', async () => {
    const keys = await warmKeys(writer, reader, parallelRounds, ways);

    writersRedis.cut();
    await keys.withdraw();

    await keys.expectRefused();
    expect([await writer.health(), await reader.health()]).toMatchObject([
      { redis: 'down' },
      { redis: 'up' },
    ]);
    await expectLoadWasServed();
  });

  it("the other refuses the key's children and tokens too", async () => {
    const parent = await writer.issue({ ownerId: 'acme', scopes: ['orders:read', 'keys:write'] });
    const child = await writer.issue({}, parent.key);
    const tokens = [parent, child].map(({ id, signingSecret }) => deriveToken({ keyId: id, signingSecret }));
    const credentials = [child.key, ...(await Promise.all(tokens))];
    const useAll = async () => tally(await Promise.all(credentials.map((text) => reader.use(text))));
    expect(await useAll()).toEqual({ OK: 3 });

    for (const { mutation, refusal } of withdrawals.slice(0, 2).reverse()) {
      await writer.manage(mutation, { id: parent.id });
      expect(await useAll()).toEqual({ [refusal]: 3 });
    }
  });

  it('a lookup that had read the record before the change leaves nothing stale behind', async () => {
    const far = await startProxy(mongod.port);
    const near = await startProxy(far.port);
    const slow = await startNode({ mongodb: `mongodb://127.0.0.1:${near.port}/keys`, redis: redis.url });
    onTestFinished(() => Promise.all([slow.kill(), near.stop(), far.stop()]));
    const [{ id, key }, other] = await writer.issueMany(2);
    await slow.use(other.key);

    // The query waits at the far proxy, and then its reply at the near one.
    far.hold();
    const lookup = slow.use(key);
    await sleep(250);
    near.hold();
    far.restore();
    await sleep(100);
    await writer.manage(revocation.mutation, { id });
    const joining = slow.use(key);
    await sleep(100);
    near.restore();
    await lookup;

    expect(await joining).not.toBe('OK');
    for (const node of [slow, reader, writer]) expect(await node.use(key)).toBe('REVOKED_API_KEY');
  });

  it('a pause, and its end, hold on the other node a second later', async () => {
    const { key } = await writer.issue();

    for (const [paused, code] of [
      [true, 'ACCESS_PAUSED'],
      [false, 'OK'],
    ]) {
      await writer.manage(`mutation { setApiAccessPaused(paused: ${paused}) }`);
      expect(await writer.use(key)).toBe(code);
      await sleep(1000);
      expect([await reader.use(key), await reader.use(undefined, '{ news }')]).toEqual([code, code]);
      expect(await reader.manage('{ apiAccessPaused }')).toBe(paused);
    }
  });

  it('a writer that is killed between the store and Redis leaves nothing stale behind', async () => {
    const client = new mongoose.mongo.MongoClient(mongod.url);
    onTestFinished(() => client.close());
    const admin = client.db('admin');
    const keys = await writer.issueMany(10);
    const useAll = async () => tally(await Promise.all(keys.map(({ key }) => reader.use(key))));
    await useAll();
    const { count } = await admin.command({
      configureFailPoint: 'failCommand',
      mode: { times: keys.length },
      data: { failCommands: ['findAndModify'], blockConnection: true, blockTimeMS: 700 },
    });

    const revoking = Promise.allSettled(keys.map(({ id }) => writer.manage(revocation.mutation, { id })));
    await admin.command({ waitForFailPoint: 'failCommand', timesEntered: count + 1, maxTimeMS: 30_000 });
    await sleep(200);
    writersRedis.hold();
    await useAll();
    const revoked = { _id: { $in: keys.map(({ id }) => id) }, revokedAt: { $ne: null } };
    const stored = client.db('keys').collection('keyscope_keys');
    await expect.poll(() => stored.countDocuments(revoked), patiently).toBe(keys.length);
    await writer.kill();
    writersRedis.cut();

    expect(tally((await revoking).map(({ status }) => status))).toEqual({ rejected: keys.length });
    expect(await useAll()).toEqual({ REVOKED_API_KEY: keys.length });
    writersRedis.restore();
    writer = await startWriter();
    await writer.manage(revocation.mutation, { id: keys[0].id });
    const events = `query ($id: ID) { apiKeyEvents(filter: { keyId: $id, type: "key.revoked" }) { nodes { id } } }`;
    expect((await reader.manage(events, { id: keys[0].id })).nodes).toHaveLength(1);
  });
});
