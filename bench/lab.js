import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import mongoose from 'mongoose';
import { generateKey } from '../dist/index.js';
import { currentBuild } from '../test/support/builds.ts';
import { startChild } from '../test/support/child.ts';
import { startServer } from '../test/support/program.ts';
import { startMongod, startRedis, temporaryFolder } from '../test/support/servers.ts';
import { importLibrary } from './library.js';
import { profilerEnvironment } from './profiles.js';
import { seedKeys } from './seed.js';

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

/** The MongoDB and the Redis of one run, and the processes that its parts start. */
export class Lab {
  #secret = randomBytes(32).toString('hex');
  #running = [];
  #seeded = new Map();
  #storeCount = 0;

  static async open(flags) {
    const [mongod, redisServer] = await Promise.all([
      startMongod({ dir: temporaryFolder() }),
      startRedis({ args: ['--save', ''], dir: temporaryFolder() }),
    ]);
    const mongo = await new mongoose.mongo.MongoClient(mongod.url).connect();
    return Object.assign(new Lab(), { flags, mongod, redisServer, mongo, redis: new Redis(redisServer.url) });
  }

  /** Options for `createKeyscope`, with an empty database and a Redis prefix of the default one's length. */
  newStore() {
    const name = `bench${String(++this.#storeCount).padStart(3, '0')}`;
    const mongodb = `${this.mongod.url}/${name}`;
    return { mongodb, redis: this.redisServer.url, redisPrefix: `${name}:`, secret: this.#secret };
  }

  databaseOf({ mongodb }) {
    return this.mongo.db(new URL(mongodb).pathname.slice(1));
  }

  /**
   * A store of `count` keys, with a random sample of them. Parts share it, since it is slow to make.
   * Builds do not: one would find the usage rows that the other had paid to insert.
   */
  async seededStore(count, build = currentBuild) {
    const name = `${count} for ${build.name}`;
    if (!this.#seeded.has(name)) {
      const store = this.newStore();
      this.#seeded.set(name, { store, sample: await seedKeys(this.databaseOf(store), store, count) });
    }
    return this.#seeded.get(name);
  }

  async withKeyscope(store, use, build = currentBuild) {
    const { createKeyscope } = await importLibrary(build);
    const keyscope = await createKeyscope(store);
    try {
      return await use(keyscope);
    } finally {
      await keyscope.close();
    }
  }

  /** The built `keyscope serve` with the guarded schema. Only the stores and the root key are configured. */
  async startKeyscope(store, { dataDir = temporaryFolder(), build } = {}) {
    const env = { ...this.#environment(true), KEYSCOPE_ROOT_KEY: generateKey(), KEYSCOPE_DATA_DIR: dataDir };
    const server = await startServer({ schema: pathOf('guarded-schema.js'), config: store, env, build });
    this.#running.push(server);
    return server;
  }

  /** Runs a script that reads its settings from a JSON file, and prints a URL once it is ready. */
  async startScript(name, settings = {}, { isKeyscope = false } = {}) {
    const file = join(temporaryFolder(), 'settings.json');
    writeFileSync(file, JSON.stringify(settings));
    // Nothing is inherited, so no variable of this shell can turn on a peer's reporting.
    const child = startChild(process.execPath, [pathOf(name), file], { env: this.#environment(isKeyscope) });
    this.#running.push(child);
    const [url] = await child.printed(/http:\/\/127\.0\.0\.1:\d+\/\S*(?=\n)/);
    return { ...child, url };
  }

  async endPart() {
    await Promise.all(this.#running.splice(0).map((child) => child.stop()));
    await this.redis.flushall();
  }

  async close() {
    this.redis.disconnect();
    await this.mongo.close();
    await Promise.all([...this.#running, this.mongod, this.redisServer].map((child) => child.kill()));
  }

  #environment(isKeyscope) {
    return { NODE_ENV: 'production', ...(isKeyscope && this.flags.profile && profilerEnvironment) };
  }
}
