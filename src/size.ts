/** About what a value takes in memory beside its text. */
const bytesPerValue = 32;

/** The rough size of some JSON-like data. Counting stops past `most`, since a part may be shared many times over. */
export function sizeOf(data: unknown, most = Infinity): number {
  let size = 0;
  const pending = [data];
  while (pending.length > 0 && size <= most) {
    const value = pending.pop();
    size += bytesPerValue + (typeof value === 'string' ? value.length : 0);
    if (typeof value === 'object' && value !== null)
      for (const part of Object.values(value)) pending.push(part);
  }
  return size;
}

/** The default limit on a request's objects and lists, which cost far more to coerce than their two bytes suggest. */
export const maxObjects = 20_000;

/** Counting stops past `most`. */
export function countObjects(data: unknown, most = Infinity): number {
  const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
  const found = [data].filter(isObject);
  for (const value of found) {
    for (const part of Array.isArray(value) ? (value as unknown[]) : Object.values(value))
      if (isObject(part) && found.push(part) > most) return found.length;
  }
  return found.length;
}
