import { executionAsyncResource } from 'node:async_hooks';

const kept: object[] = [];

/**
 * A full collection that finds no tick waiting drops the hidden class of Node's tick records, and `process.nextTick`,
 * which each request calls several times, is then five times slower for good. One record that lives on prevents that.
 */
export function keepTicksFast(): void {
  process.nextTick(() => kept.push(executionAsyncResource()));
}
