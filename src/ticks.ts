import { executionAsyncResource } from 'node:async_hooks';

const kept: object[] = [];

/**
 * A full collection that finds no tick waiting drops the hidden class of Node's tick records, and `process.nextTick`,
 * which each request calls several times, is then five times slower for good. Reading keys afresh brings such collections
 * on, even in a host that had none. One record that lives on prevents the harm.
 */
export function keepTicksFast(): void {
  process.nextTick(() => (kept[0] ??= executionAsyncResource()));
}
