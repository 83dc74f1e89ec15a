import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { openKeyscope, secret } from '../support/library.js';
import { runProgram } from '../support/program.js';
import { startReplicaSet } from '../support/replica-set.js';
import { canStartServers } from '../support/servers.js';
import { codeOf, patiently, tally, times } from './nodes.js';

describe.skipIf(!canStartServers)('a replica set', () => {
  let set;
  beforeAll(async () => void (set = await startReplicaSet()), 120_000);
  afterAll(() => set.stop());

  const loseMajority = () => set.secondaries.forEach((server) => server.freeze());
  const regainMajority = () => set.secondaries.forEach((server) => server.thaw());
  afterEach(async () => {
    regainMajority();
    await set.caughtUp();
  });

  const open = (database) => openKeyscope({ mongodb: set.uri(database), secret });
  const keysOf = (database) => set.client.db(database).collection('keyscope_keys');
  const admin = (command) => set.client.db('admin').command(command);

  /** A store that holds a key and lacks an index, as after an upgrade. */
  async function storeToIndex(database) {
    const keyscope = await open(database);
    await keyscope.keys.create({ name: 'test' });
    await keyscope.close();
    await keysOf(database).dropIndex('hint_1');
  }

  it('with no majority serves keys without credits beside 130 charges, says so, and charges nothing', async () => {
    const keyscope = await open('running');
    const paying = await keyscope.keys.create({ name: 'paying', credits: { remaining: 1000 } });
    const free = await keyscope.keys.create({ name: 'free' });
    const other = await keyscope.keys.create({ name: 'other', credits: { remaining: 1000 } });
    const stored = async ({ apiKey } = paying) =>
      (await keysOf('running').findOne({ _id: apiKey.id })).credits.remaining;
    const writesInFlight = async () =>
      (await admin({ currentOp: 1, 'command.update': /^keyscope/ })).inprog.length;

    loseMajority();
    // Requests share one write. Adjustments each take a connection.
    const charges = Promise.all([
      ...times(60, (call) => codeOf(keyscope.verify(call % 2 ? paying.key : other.key))),
      ...times(70, () => codeOf(keyscope.keys.adjustCredits(paying.apiKey.id, -1))),
    ]);
    await expect.poll(writesInFlight, patiently).toBeGreaterThanOrEqual(50);
    const meanwhile = [];
    for (let call = 0; call < 10; call++) {
      meanwhile.push(await codeOf(keyscope.verify(free.key)));
      expect(await writesInFlight()).toBeLessThanOrEqual(50);
      await sleep(100);
    }

    expect(tally(meanwhile)).toEqual({ VALID: 10 });
    expect(tally(await charges)).toEqual({ SERVICE_UNAVAILABLE: 130 });
    expect(await keyscope.health()).toEqual({
      status: 'degraded',
      store: 'up',
      redis: 'none',
      writes: 'down',
    });
    expect(await keyscope.metrics()).toMatch(/^keyscope_store_unwritable 1$/m);
    // Before the majority is back: a primary that steps down would never confirm them.
    await expect.poll(stored, { timeout: 8000 }).toBe(1000);
    expect(await stored(other)).toBe(1000);

    regainMajority();
    await expect
      .poll(() => keyscope.health(), patiently)
      .toEqual({ status: 'ok', store: 'up', redis: 'none' });
    expect(await codeOf(keyscope.verify(paying.key))).toBe('VALID');
    expect(await stored()).toBe(999);
  });

  it('starts with one member down, though an index has to be built', async () => {
    await storeToIndex('two');
    set.secondaries[0].freeze();

    await open('two');

    expect(await keysOf('two').indexExists('hint_1')).toBe(true);
  });

  it('waits for a long index build, but starts no node once the majority is lost', async () => {
    await Promise.all([storeToIndex('long'), storeToIndex('lost'), open('old').then((old) => old.close())]);
    const hold = (mode) => admin({ configureFailPoint: 'hangAfterStartingIndexBuild', mode });
    onTestFinished(() => hold('off'));
    const probeOf = async (database) =>
      (await set.client.db(database).collection('keyscope_settings').findOne({ _id: 'probe' })).value;

    await hold('alwaysOn');
    const long = open('long');
    await sleep(10_500);
    await hold('off');
    expect((await long).logs).toMatchObject([{ message: 'Waiting for MongoDB to build indexes' }]);

    await hold('alwaysOn');
    const before = await probeOf('lost');
    const building = open('lost').catch((error) => error);
    await expect.poll(() => probeOf('lost'), patiently).not.toBe(before);
    await sleep(500);
    loseMajority();
    const starts = ['old', 'new'].map((database) =>
      runProgram(['serve', '--port', '0'], {
        env: { MONGODB_URI: set.uri(database), KEYSCOPE_SECRET: secret },
      }),
    );

    const stderr = expect.stringMatching(/^keyscope: Cannot use MongoDB .*needs a majority.*\n$/);
    expect(await Promise.all(starts)).toEqual(times(2, () => ({ code: 1, stdout: '', stderr })));
    expect((await building).message).toMatch(/needs a majority/);
  });
});
