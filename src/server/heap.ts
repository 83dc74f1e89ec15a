import { getHeapStatistics, setFlagsFromString } from 'node:v8';

const garbageBytes = 40 * 2 ** 20;
const leastPercent = 30;
const everyMs = 250;

/**
 * Where memory is plentiful, V8 lets a heap grow to four times what is in use before it collects. This allows about
 * the same garbage at any size, since a fixed share that suits a large heap would collect a small one too often.
 */
export function boundGarbage(): void {
  const adjust = (): void => {
    const percent = Math.round((100 * garbageBytes) / getHeapStatistics().used_heap_size);
    setFlagsFromString(`--heap-growing-percent=${Math.max(leastPercent, percent)}`);
  };
  setInterval(adjust, everyMs).unref();
}
