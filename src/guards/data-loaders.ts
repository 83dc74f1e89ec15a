interface DataLoader {
  clearAll(): unknown;
}

function isDataLoader(value: object): value is DataLoader {
  return ['load', 'loadMany', 'clearAll'].every((method) => method in value);
}

/** Own properties only, and no getter: a context may make its loaders on demand. */
function objectsIn(holder: object): object[] {
  const values: unknown[] =
    holder instanceof Map
      ? [...holder.values()]
      : Object.values(Object.getOwnPropertyDescriptors(holder)).map(({ value }): unknown => value);
  return values.filter((value) => typeof value === 'object' && value !== null);
}

/** Empties the caches of the DataLoaders in a context, as in `context.orderLoader` or `context.loaders.order`. */
export function emptyDataLoaders(context: unknown): void {
  for (const value of objectsIn(context ?? {})) {
    // A long list is data, and no collection of loaders.
    const candidates =
      isDataLoader(value) || Array.isArray(value) || ArrayBuffer.isView(value) ? [value] : objectsIn(value);
    for (const candidate of candidates) if (isDataLoader(candidate)) candidate.clearAll();
  }
}
