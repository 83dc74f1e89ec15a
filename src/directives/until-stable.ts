/** Adds to `found` each item that `belongs`, until a round adds none: one that is added may bring in another. */
export function addUntilStable<Item>(
  items: Iterable<Item>,
  found: Set<Item>,
  belongs: (item: Item) => boolean,
): void {
  for (let known = -1; known < found.size;) {
    known = found.size;
    for (const item of items) if (!found.has(item) && belongs(item)) found.add(item);
  }
}
