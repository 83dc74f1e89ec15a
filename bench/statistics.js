const rank = (sorted, share) => sorted[Math.ceil(sorted.length * share) - 1];

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

export function median(values) {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The result of one turn, from the latency of every request in it. */
export function summarize(latenciesMs, elapsedMs) {
  const sorted = Float64Array.from(latenciesMs).sort();
  return { count: sorted.length, elapsedMs, p50Ms: rank(sorted, 0.5), p99Ms: rank(sorted, 0.99) };
}
