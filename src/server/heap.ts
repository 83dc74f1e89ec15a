import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const roomyBytes = 190 * 2 ** 20;
const leastPercent = 20;
/** It can be out of date when a burst of large requests is in use, which then grows the heap by as much. */
const mostPercent = 120;
const everyMs = 250;

function oldBytes(): number {
  const spaces = getHeapSpaceStatistics().filter(({ space_name }) => !space_name.startsWith('new'));
  return spaces.reduce((sum, { space_used_size }) => sum + space_used_size, 0);
}

/**
 * Where memory is plentiful, V8 lets a heap grow to four times what is in use before it collects. This lets it about
 * double while it stays under `roomyBytes`, and collects sooner as what is in use nears that.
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
