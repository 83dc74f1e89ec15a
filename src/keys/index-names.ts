import { describeError, type Logger } from '../logger.js';
import type { KeyStore } from './store.js';

/** Runs beside the server after it starts. Until it ends, a search may miss a later word of an older key's name. */
export async function indexOlderNames(store: KeyStore, logger: Logger, signal: AbortSignal): Promise<void> {
  try {
    while (!signal.aborted && (await store.indexNames()));
  } catch (error) {
    if (!signal.aborted)
      logger.warn({ error: describeError(error) }, 'Names could not be indexed; the next start tries again');
  }
}
