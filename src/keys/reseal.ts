import { describeError, type Logger } from '../logger.js';
import { applyChange } from './change.js';
import type { KeyDependencies } from './dependencies.js';
import type { KeyRecord, SecretPair } from './record.js';
import { scan } from './store.js';

function isReadable({ vault }: KeyDependencies, { id, secrets }: KeyRecord): boolean {
  return secrets.every((pair) => vault.open(id, pair.sealedSigningSecret) !== null);
}

/** The secrets themselves stay the same, so cached records stay right. Gives the number of keys that do not open. */
async function resealAll(deps: KeyDependencies, signal: AbortSignal): Promise<number> {
  const reseal = ({ id, secrets }: KeyRecord): SecretPair[] =>
    secrets.map((pair) => ({
      ...pair,
      sealedSigningSecret: deps.vault.reseal(id, pair.sealedSigningSecret),
    }));
  let unreadable = 0;
  for await (const page of scan(deps.store, {}, deps.now())) {
    for (const record of page) {
      signal.throwIfAborted();
      if (!isReadable(deps, record)) unreadable++;
      if (record.secrets.every((pair) => deps.vault.isCurrent(pair.sealedSigningSecret))) continue;
      await applyChange(deps, record, (current) => ({ patch: { secrets: reseal(current) }, events: [] }));
      // The embedded store answers at once, so without this no request would get a turn.
      await new Promise(setImmediate);
    }
    await new Promise(setImmediate);
  }
  return unreadable;
}

/**
 * Runs beside the server after it starts. With several server secrets it moves every signing secret to the newest;
 * with one, it warns if that is not the one that the store was written with.
 */
export async function settleServerSecret(
  deps: KeyDependencies,
  logger: Logger,
  signal: AbortSignal,
): Promise<void> {
  try {
    if (deps.vault.isRotating) {
      const unreadable = await resealAll(deps, signal);
      if (unreadable > 0)
        logger.warn({ unreadable }, 'Some signing secrets open with none of the configured secrets');
      else
        logger.info(
          { unreadable },
          'Signing secrets are encrypted under the newest secret; the older ones can be removed',
        );
      return;
    }
    const [newest] = await deps.store.list({ now: deps.now(), before: null, limit: 1 });
    if (newest && !isReadable(deps, newest)) {
      logger.warn(
        {},
        'The secret does not open the stored signing secrets: signed requests and tokens will fail',
      );
    }
  } catch (error) {
    if (!signal.aborted)
      logger.error(
        { error: describeError(error) },
        'Signing secrets could not be checked; keep the older secrets',
      );
  }
}
