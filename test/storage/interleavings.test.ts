import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { MongoKeyStore } from '../../src/storage/mongodb/key-store.js';
import { openKeyscope, secret } from '../support/library.js';
import { startProxy } from '../support/proxy.js';
import { canStartServers, sharedServers, startRedis } from '../support/servers.js';

/** Stops the next call of a store's method, before or after it has done its real work, until `resume`. */
function suspendNext(method, when) {
  const real = MongoKeyStore.prototype[method];
  let resume, arrive;
  const resumed = new Promise((resolve) => (resume = resolve));
  const reached = new Promise((resolve) => (arrive = resolve));
  const spy = vi.spyOn(MongoKeyStore.prototype, method).mockImplementation(async function (...args) {
    spy.mockRestore();
    const early = when === 'after' && (await real.apply(this, args));
    arrive();
    await resumed;
    return when === 'after' ? early : real.apply(this, args);
  });
  onTestFinished(() => resume());
  return { reached, resume };
}

/** Two Keyscopes on one store. The writer reaches Redis through a proxy. */
async function openPair() {
  const server = await startRedis();
  const servers = { ...sharedServers(), redis: server.url, secret };
  const writersRedis = await startProxy(server.port);
  const redis = new Redis(server.url);
  onTestFinished(() => Promise.all([redis.disconnect(), writersRedis.stop(), server.kill()]));
  const writer = await openKeyscope({ ...servers, redis: `redis://127.0.0.1:${writersRedis.port}` });
  const reader = await openKeyscope(servers);
  const { key, apiKey } = await writer.keys.create({ name: 'test' });
  const use = () =>
    reader.verify(key).then(
      ({ code }) => code,
      ({ code }) => code,
    );
  return { writer, writersRedis, redis, use, id: apiKey.id };
}

describe.skipIf(!canStartServers)('a revocation on one node holds on the other', () => {
  it('when a lookup read the record before it and finishes after it', async () => {
    const { writer, use, id } = await openPair();
    const lookup = suspendNext('findByHashes', 'after');
    const early = use();
    await lookup.reached;

    await writer.keys.revoke(id);
    const joining = use();
    await sleep(20);
    lookup.resume();

    expect([await early, await joining, await use()]).toEqual([
      'VALID',
      'REVOKED_API_KEY',
      'REVOKED_API_KEY',
    ]);
  });

  it('when a request joins a lookup that began during the write', async () => {
    const { writer, use, id } = await openPair();
    const write = suspendNext('update', 'before');
    const revoking = writer.keys.revoke(id);
    await write.reached;
    const lookup = suspendNext('findByHashes', 'after');
    const early = use();
    await lookup.reached;

    write.resume();
    await revoking;
    const joining = use();
    await sleep(20);
    lookup.resume();

    expect([await early, await joining]).toEqual(['VALID', 'REVOKED_API_KEY']);
  });

  it('when Redis is emptied during the write and the old record is cached again', async () => {
    const { writer, redis, use, id } = await openPair();
    const write = suspendNext('update', 'before');
    const revoking = writer.keys.revoke(id);
    await write.reached;

    await redis.flushall();
    expect(await use()).toBe('VALID');
    write.resume();
    await revoking;

    expect(await use()).toBe('REVOKED_API_KEY');
  });

  it('when a request joins a lookup that outlasted the wait of a writer with no Redis', async () => {
    const { writer, writersRedis, use, id } = await openPair();
    // The reader's watch on MongoDB stands still, as in a process that is suspended.
    await sleep(300);
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());
    const lookup = suspendNext('findByHashes', 'after');
    const early = use();
    await lookup.reached;
    writersRedis.cut();

    await writer.keys.revoke(id);
    const joining = use();
    await sleep(20);
    lookup.resume();

    await early;
    expect(await joining).toBe('REVOKED_API_KEY');
  });
});
