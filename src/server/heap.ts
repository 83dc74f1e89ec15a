import { executionAsyncResource } from 'node:async_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const roomyBytes = 150 * 2 ** 20;
const leastPercent = 20;
const mostPercent = 300;
const everyMs = 250;

function oldBytes(): number {
  const spaces = getHeapSpaceStatistics().filter(({ space_name }) => !space_name.startsWith('new'));
  return spaces.reduce((sum, { space_used_size }) => sum + space_used_size, 0);
}

/**
 * Where memory is plentiful, V8 lets a heap grow to four times what is in use before it collects. This keeps that pace
 * while the heap stays under `roomyBytes`, and collects sooner as what is in use nears that.
 */
export function boundGarbage(): void {
  let liveBytes = oldBytes();
  let previousBytes = liveBytes;
  const adjust = (): void => {
    const bytes = oldBytes();
    // Only a full collection makes these spaces smaller, so this is the latest measure of what is in use.
    if (bytes < previousBytes) liveBytes = bytes;
    previousBytes = bytes;
    // What has come since may be in use too. Half of it is taken to be.
    const percent = Math.round(100 * ((2 * roomyBytes) / (liveBytes + bytes) - 1));
    setFlagsFromString(`--heap-growing-percent=${Math.min(mostPercent, Math.max(leastPercent, percent))}`);
  };
  setInterval(adjust, everyMs).unref();
}

const kept: object[] = [];

/**
 * A full collection that finds no tick waiting drops the hidden class of Node's tick records, and `process.nextTick`,
 * which each request calls several times, is then five times slower for good. One record that lives on prevents that.
 */
export function keepTicksFast(): void {
  process.nextTick(() => kept.push(executionAsyncResource()));
}
