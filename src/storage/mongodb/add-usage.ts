/** Adds a batch of usage to its rows. Each row remembers the batch, so a repeat of it adds nothing. */
import type { mongo } from 'mongoose';
import { countNames, type UsageRecord } from '../../activity/store.js';
import { groupBy } from '../../group-by.js';
import { type Collections, duplicatesIn } from './collections.js';

type Usage = Collections['usage'];
type Alike = [UsageRecord, ...UsageRecord[]];

/** A row remembers this many batches, enough for other nodes to write to it between a timeout and its retry. */
const rememberedBatches = 8;
const smallestGroup = 4;

const inBreakdowns = (breakdowns: object): object =>
  Object.fromEntries(Object.entries(breakdowns).map(([writer, text]) => [`breakdowns.${writer}`, text]));

function updateOf(batchId: string, row: UsageRecord): mongo.Document {
  const { scopes, breakdowns } = row;
  return {
    $inc: Object.fromEntries(countNames.map((name) => [name, row[name]])),
    ...(breakdowns && { $set: inBreakdowns(breakdowns) }),
    $addToSet: { scopes: { $each: [...scopes] } },
    $push: { batches: { $each: [batchId], $slice: -rememberedBatches } },
  };
}

/** Among many active keys, most have made the same few calls since the last batch. */
function groupAlike(rows: readonly UsageRecord[]): Alike[] {
  const plain = rows.filter(({ breakdowns }) => !breakdowns);
  const groups = groupBy(plain, (row) =>
    JSON.stringify([row.hour, row.scopes, countNames.map((name) => row[name])]),
  );
  return groups.filter(({ length }) => length >= smallestGroup);
}

const selecting = (group: Alike): { keyId: { $in: string[] }; hour: number } => ({
  keyId: { $in: group.map(({ keyId }) => keyId) },
  hour: group[0].hour,
});

/** One update for many rows costs a fraction of one for each, but makes no new row. Gives the rows that it has served. */
async function updateAlike(usage: Usage, batchId: string, groups: readonly Alike[]): Promise<UsageRecord[]> {
  if (groups.length === 0) return [];
  const writes = groups.map((group) => ({
    updateMany: {
      filter: { ...selecting(group), batches: { $ne: batchId } },
      update: updateOf(batchId, group[0]),
      hint: { keyId: 1, hour: 1 },
    },
  }));
  const { matchedCount } = await usage.bulkWrite(writes, { ordered: false });
  const rows = groups.flat();
  if (matchedCount === rows.length) return rows;
  if (matchedCount === 0) return [];
  const ids = rows.map(({ keyId }) => keyId);
  const hours = [...new Set(groups.map(([{ hour }]) => hour))];
  const served = await usage
    .find(
      { keyId: { $in: ids }, hour: { $in: hours }, batches: batchId },
      { projection: { _id: 0, keyId: 1, hour: 1 }, hint: { keyId: 1, hour: 1 } },
    )
    .toArray();
  const names = new Set(served.map(({ keyId, hour }) => `${hour} ${keyId}`));
  return rows.filter(({ keyId, hour }) => names.has(`${hour} ${keyId}`));
}

/**
 * Gives the rows that were refused. One that has this batch fails the filter, and the unique index then refuses the
 * upsert. So does one that another node is creating at the same moment, which is why they get a second try.
 */
async function upsert(usage: Usage, batchId: string, rows: readonly UsageRecord[]): Promise<UsageRecord[]> {
  if (rows.length === 0) return [];
  const writes = rows.map((row) => ({
    updateOne: {
      filter: { keyId: row.keyId, hour: row.hour, batches: { $ne: batchId } },
      update: updateOf(batchId, row),
      upsert: true,
    },
  }));
  const refused: number[] = await usage.bulkWrite(writes, { ordered: false }).then(() => [], duplicatesIn);
  return rows.filter((_, index) => refused.includes(index));
}

export async function addUsage(usage: Usage, batchId: string, rows: readonly UsageRecord[]): Promise<void> {
  const served = new Set(await updateAlike(usage, batchId, groupAlike(rows)));
  const others = rows.filter((row) => !served.has(row));
  await upsert(usage, batchId, await upsert(usage, batchId, others));
}
