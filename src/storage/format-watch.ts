import { KeyscopeError } from '../errors.js';
import { describeError, type Logger } from '../logger.js';
import type { DurableStores } from './durable.js';
import type { Supervise } from './guarded.js';

/** Checks the store's format with each read of its settings. While it is another, every call fails. */
export function watchingFormat(durable: DurableStores, logger: Logger): Supervise {
  const supervise: Supervise = durable.supervise ?? ((_, call) => call());
  let mismatch: KeyscopeError | null = null;

  async function check(): Promise<void> {
    try {
      await durable.probe.checkFormat();
      mismatch = null;
    } catch (error) {
      if (error instanceof KeyscopeError) {
        if (!mismatch) logger.error({ error: describeError(error) }, 'This node has stopped serving');
        mismatch = error;
      }
      throw error;
    }
  }

  return (method, call, args) => {
    if (method === 'readSettings') return supervise(method, () => check().then(call), args);
    return mismatch ? Promise.reject(mismatch) : supervise(method, call, args);
  };
}
