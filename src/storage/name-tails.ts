import { foldName } from './durable.js';

const maxTails = 16;
const maxTailLength = 64;

/** A folded name from the start of each later word on: "The Acme shop" gives "acme shop" and "shop". Searches index these. */
export function nameTails(name: string): string[] {
  const folded = foldName(name);
  const starts = [...folded.matchAll(/(?<=[^\p{L}\p{N}\p{M}])[\p{L}\p{N}]/gu)].slice(0, maxTails);
  return [...new Set(starts.map(({ index }) => [...folded.slice(index)].slice(0, maxTailLength).join('')))];
}
