import type { KeySource } from '../index.js';

/** The headers that can carry a key, each with what goes before the key. */
export function keyHeaders(sources: readonly KeySource[]): { name: string; prefix: string }[] {
  return sources.flatMap((source) => {
    if ('header' in source) return { name: source.header, prefix: '' };
    return 'scheme' in source ? { name: 'Authorization', prefix: `${source.scheme} ` } : [];
  });
}
