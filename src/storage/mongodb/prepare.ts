import { setTimeout as sleep } from 'node:timers/promises';
import type { mongo } from 'mongoose';
import { withDeadline } from '../../deadline.js';
import { firstFormat } from '../../keys/record.js';
import type { Logger } from '../../logger.js';
import { assertKnownFormat } from '../durable.js';
import { type Collections, createIndexes, ensureIndexes } from './collections.js';
import { webhookIndexes } from './indexes.js';
import { writeProbe } from './probe.js';

/** Less than a write's own timeout, whose message names no cause. */
const stepSeconds = 9;
const buildCheckMs = 5000;

function inTime<T>(step: Promise<T>): Promise<T> {
  const problem = `no write was confirmed in ${stepSeconds} s; a replica set needs a majority of its members`;
  return withDeadline(step, stepSeconds * 1000, () => new Error(problem));
}

/** A build takes as long as it takes, while MongoDB goes on confirming writes. */
async function awaitBuild(build: Promise<void>, collections: Collections, logger?: Logger): Promise<void> {
  const built = build.then(() => true);
  const isBuilt = (): Promise<boolean> => Promise.race([built, sleep(buildCheckMs, false, { ref: false })]);
  if (await isBuilt()) return;
  logger?.info({}, 'Waiting for MongoDB to build indexes');
  do await inTime(writeProbe(collections));
  while (!(await isBuilt()));
}

/** By default a build waits for every member, even one that is down. A standalone server refuses the option. */
async function buildOptions(db: mongo.Db): Promise<mongo.CreateIndexesOptions> {
  const { setName, msg } = await inTime(db.command({ hello: 1 }));
  return setName || msg === 'isdbgrid' ? { commitQuorum: 'majority' } : {};
}

/** Marks a new store with its format or checks an old one's, shows that it takes writes, and makes its indexes. */
export async function prepareStore(db: mongo.Db, collections: Collections, logger?: Logger): Promise<void> {
  const settings = await inTime(
    collections.settings.findOneAndUpdate(
      { _id: 'settings' },
      { $setOnInsert: { format: firstFormat } },
      { upsert: true, returnDocument: 'after' },
    ),
  );
  assertKnownFormat('mongodb', settings?.format ?? firstFormat);
  await inTime(writeProbe(collections));
  await awaitBuild(createIndexes(collections, await buildOptions(db)), collections, logger);
}

export async function prepareWebhooks(
  db: mongo.Db,
  collections: Collections,
  logger?: Logger,
): Promise<void> {
  const options = await buildOptions(db);
  for (const name of ['events', 'deliveries'] as const)
    await awaitBuild(ensureIndexes(collections[name], webhookIndexes[name], options), collections, logger);
}
