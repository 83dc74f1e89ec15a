/** Skipping a row does not stop a key that an earlier import brought in. */
import { shortenSha512 } from '../../keys/format.js';
import { maxBulkKeys } from '../../keys/inputs.js';
import { connect } from '../api.js';
import { Failure } from '../failure.js';
import { fetchKeys } from '../key-view.js';
import type { Problem, SkippedKey } from './read-file.js';

const dryRun = `mutation ($inputs: [ImportApiKeyInput!]!, $dryRun: Boolean!) {
  importApiKeys(inputs: $inputs, dryRun: $dryRun) { alreadyPresent problems { index } }
}`;
/** Beyond the one call for each batch of skipped rows. */
const maxCalls = 200;
const unsure = 'The key may still be active in Keyscope (keyscope keys revoke --stdin stops it by its text)';

/** Notes for the skipped rows whose key works here, or could not be checked. It never fails the import. */
export async function findStillActive(skipped: readonly SkippedKey[]): Promise<Problem[]> {
  const api = connect({ waits: false });
  const notes: Problem[] = [];
  let callsLeft = maxCalls;
  let mayLookUp = true;
  const note = (rows: readonly SkippedKey[], message: string): void => {
    for (const { place, order } of rows) notes.push({ place, order, message });
  };

  async function lookUp(row: SkippedKey): Promise<void> {
    if (!mayLookUp || callsLeft-- <= 0) return note([row], unsure);
    try {
      const sha256 = row.secret.sha256 ?? shortenSha512(row.secret.sha512);
      const [key] = (await fetchKeys(api, { sha256 }, 1, 'id status')).nodes;
      if (key?.status === 'ACTIVE')
        note(
          [row],
          `The key is still active in Keyscope (keyscope keys update ${key.id} --disable stops it)`,
        );
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      mayLookUp = false;
      note([row], unsure);
    }
  }

  /** A dry run gives only a count, so rows are halved until all or none of them are present. */
  async function check(rows: readonly SkippedKey[]): Promise<void> {
    const inputs = rows.map(({ secret }) => ({ ...secret, settings: { name: 'Skipped key' } }));
    let candidates: number;
    try {
      const report = await api<{ alreadyPresent: number; problems: unknown[] }>(dryRun, {
        inputs,
        dryRun: true,
      });
      candidates = report.alreadyPresent + report.problems.length;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return note(rows, unsure);
    }
    if (candidates === 0) return;
    if (candidates >= rows.length) {
      for (const row of rows) await lookUp(row);
      return;
    }
    const middle = Math.ceil(rows.length / 2);
    for (const half of [rows.slice(0, middle), rows.slice(middle)]) {
      if (callsLeft-- > 0) await check(half);
      else note(half, unsure);
    }
  }

  for (let start = 0; start < skipped.length; start += maxBulkKeys)
    await check(skipped.slice(start, start + maxBulkKeys));
  return notes;
}
