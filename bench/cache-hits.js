/** Reads the count from Keyscope's metrics. */
export function cacheHitsIn(metrics) {
  const match = /^keyscope_cache_lookups_total\{result="hit"\} (\d+)/m.exec(metrics);
  if (!match) throw new Error('The metrics do not count cache hits.');
  return Number(match[1]);
}
