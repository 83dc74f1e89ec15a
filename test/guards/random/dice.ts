/** A seeded source of choices: the same seed gives the same schema, key or operation. */
export function dice(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (Math.imul(state, 0x2c1b3c6d) >>> 0) / 2 ** 32;
  };
  const below = (bound) => Math.floor(next() * bound);
  return {
    below,
    chance: (probability) => next() < probability,
    pick: (items) => items[below(items.length)],
    some: (items, probability) => items.filter(() => next() < probability),
    times: (least, most, make) => Array.from({ length: least + below(most - least + 1) }, (_, i) => make(i)),
  };
}

export function seedOf(text) {
  let seed = 7;
  for (let i = 0; i < text.length; i++) seed = (Math.imul(seed, 131) + text.charCodeAt(i)) | 0;
  return seed;
}
