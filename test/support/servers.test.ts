import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster, Redis } from 'ioredis';
import mongoose from 'mongoose';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startChild } from './child.js';
import { deleteRunKeys, dropRunDatabases } from './named-servers.js';
import { startProxy } from './proxy.js';
import * as servers from './servers.js';
import { databaseStem, redisPrefixStem, withDatabase } from './shared-servers.js';

const patiently = { timeout: 30_000 };

function redisClient(options) {
  const client = new Redis(options).on('error', () => {});
  onTestFinished(() => client.disconnect());
  return client;
}

function mongoClient(uri) {
  const client = new mongoose.mongo.MongoClient(uri);
  onTestFinished(() => client.close());
  return client;
}

async function started(starting) {
  const server = await starting;
  onTestFinished(() => server.stop());
  return server;
}

const isPending = (promise) => Promise.race([promise.then(() => false), sleep(200, true)]);

describe('a database of its own', () => {
  it.each([
    ['mongodb://a:1', 'mongodb://a:1/own'],
    ['mongodb://a:1,b:2/app?replicaSet=r', 'mongodb://a:1,b:2/own?replicaSet=r'],
    ['mongodb://u:p@a/app', 'mongodb://u:p@a/own?authSource=app'],
    ['mongodb://u:p@a/?tls=true', 'mongodb://u:p@a/own?tls=true&authSource=admin'],
    ['mongodb://u:p@a/app?authSource=users', 'mongodb://u:p@a/own?authSource=users'],
  ])('keeps the hosts, options and login of %s', (uri, expected) => {
    expect(withDatabase(uri, 'own')).toBe(expected);
  });
});

describe.skipIf(!servers.hasServers)('the shared servers', () => {
  it('keep the data of two callers apart', async () => {
    const [one, two] = [servers.sharedServers(), servers.sharedServers()];
    await mongoClient(one.mongodb).db().collection('rows').insertOne({});
    await redisClient(one.redis).set(`${one.redisPrefix}row`, 1);

    expect(await mongoClient(two.mongodb).db().collection('rows').countDocuments()).toBe(0);
    expect(await redisClient(two.redis).get(`${two.redisPrefix}row`)).toBeNull();
  });
});

describe.skipIf(!servers.canStartServers)('servers that a test starts', () => {
  it('bring MongoDB back on its port with its data after a kill', async () => {
    const mongod = await started(servers.startMongod());
    const rows = mongoClient(`${mongod.url}/faults`).db().collection('rows');
    await rows.insertOne({}, { writeConcern: { journal: true } });
    const { pid } = mongod;

    await mongod.kill();
    await mongod.start();

    expect(mongod.pid).not.toBe(pid);
    expect(await rows.countDocuments()).toBe(1);
  });

  it('bring Redis back with its data after a stop, and answer nothing while frozen', async () => {
    const redis = await started(servers.startRedis());
    const client = redisClient(redis.url);
    await client.set('row', 'kept');
    await redis.stop();
    await redis.start();

    redis.freeze();
    const answer = client.get('row');
    expect(await isPending(answer)).toBe(true);
    redis.thaw();
    expect(await answer).toBe('kept');
  });

  it('can be held or cut off from one client by a proxy', async () => {
    const redis = await started(servers.startRedis());
    const proxy = await started(startProxy(redis.port));
    const client = redisClient({ host: '127.0.0.1', port: proxy.port });
    await client.ping();

    proxy.hold();
    const write = client.set('row', 'late');
    expect(await isPending(write)).toBe(true);
    expect(await redisClient(redis.url).get('row')).toBeNull();
    proxy.restore();
    expect(await write).toBe('OK');

    proxy.cut();
    const read = client.get('row');
    expect(await isPending(read)).toBe(true);
    expect(client.status).not.toBe('ready');
    proxy.restore();
    expect(await read).toBe('late');
  });

  it('form a cluster that spreads keys over three nodes', async () => {
    const { nodes } = await started(servers.startRedisCluster());
    const cluster = new Cluster(nodes);
    onTestFinished(() => cluster.disconnect());
    for (const key of ['a', 'b', 'c']) await cluster.set(key, 1);

    expect(await Promise.all(nodes.map((node) => redisClient(node).dbsize()))).toEqual([1, 1, 1]);
  });

  it('promote the replica when the primary dies', async () => {
    const { sentinels, name, primary, replica } = await started(servers.startRedisSentinel());
    const client = redisClient({ sentinels, name, maxRetriesPerRequest: null });
    await client.ping();

    await primary.kill();
    await client.set('row', 'after');

    expect(await redisClient(replica.url).get('row')).toBe('after');
  });

  it('lose only the data of this run when they are cleaned', async () => {
    const [mongod, redis] = await Promise.all([
      started(servers.startMongod()),
      started(servers.startRedis()),
    ]);
    const run = { id: 'mine', mongodb: mongod.url, redis: redis.url };
    const other = { ...run, id: 'other' };
    const [mongo, client] = [mongoClient(mongod.url), redisClient(redis.url)];
    const rowsOf = (owner) => mongo.db(`${databaseStem(owner)}_1`).collection('rows');
    for (const owner of [run, other]) {
      await rowsOf(owner).insertOne({});
      await client.set(`${redisPrefixStem(owner)}1:row`, 1);
    }

    await Promise.all([dropRunDatabases(run), deleteRunKeys(run)]);

    expect([await rowsOf(run).countDocuments(), await rowsOf(other).countDocuments()]).toEqual([0, 1]);
    expect(await client.keys('*')).toEqual([`${redisPrefixStem(other)}1:row`]);
  });

  it('end, even frozen, with their folders when the process that started them is killed', async () => {
    const script = `
      const { startRedis } = await import(${JSON.stringify(new URL('servers.ts', import.meta.url))});
      const redis = await startRedis();
      redis.freeze();
      console.log(JSON.stringify(redis));`;
    const owner = startChild(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script]);
    const { port, dir } = JSON.parse((await owner.printed(/\{.*\}/))[0]);

    await owner.kill();

    await expect.poll(() => existsSync(dir), patiently).toBe(false);
    const ping = () => redisClient({ host: '127.0.0.1', port, retryStrategy: () => null }).ping();
    await expect(ping()).rejects.toThrow('Connection is closed');
  });
});
