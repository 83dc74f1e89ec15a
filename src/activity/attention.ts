/** What the overview lists as needing attention now, whatever its period. */
import { readTerms } from '../owners/dependencies.js';
import { termsOf } from '../owners/plans.js';
import { dayMs } from './store.js';
import { listed, type ReportSources } from './traffic-report.js';
import { type Reading, readingOfKey, readingOfOwner, needsAttention } from './warnings/credits.js';

export interface ExpiringKey {
  readonly id: string;
  readonly name: string;
  readonly expiresAt: Date;
}

export interface LowBalance {
  /** Null where the balance is an owner's. */
  readonly keyId: string | null;
  readonly ownerId: string | null;
  readonly name: string | null;
  readonly remaining: number;
}

/** Some of those that are read have since been revoked or refilled. */
const read = 200;
const soonMs = 14 * dayMs;

export async function findExpiring({ keys }: ReportSources, ownerId: string | null): Promise<ExpiringKey[]> {
  const now = keys.now();
  const records = await keys.store.findExpiring(now, now + soonMs, listed, ownerId ?? undefined);
  return records.map(({ id, name, expiresAt }) => ({ id, name, expiresAt: new Date(expiresAt ?? 0) }));
}

export async function findLowBalances(
  { keys, owners }: ReportSources,
  ownerId: string | null,
): Promise<LowBalance[]> {
  const now = keys.now();
  const terms =
    ownerId === null
      ? (await owners.store.findLow(read)).map((record) => termsOf(record, owners.plans))
      : await readTerms(owners, [ownerId]);
  const readings: Reading[] = [
    ...terms.map((owner) => readingOfOwner(owner, now)),
    ...(await keys.store.findLow(read, ownerId ?? undefined)).map((record) => readingOfKey(record, now)),
  ];
  return readings
    .filter(needsAttention)
    .sort((a, b) => (b.record.lowSince ?? now) - (a.record.lowSince ?? now))
    .slice(0, listed)
    .map(({ keyId, ownerId, record, credits }) => ({
      keyId,
      ownerId,
      name: record.name,
      remaining: credits?.remaining ?? 0,
    }));
}
