/** What a document selects, by the GraphQL specification alone. */

export const unwrap = (value) => (value?.variable ? value.value : value);

export const applies = (schema, { on }, type) => !on || schema.possible[on].includes(type);

/** Null where a null variable decides it. `@skip` is read first. */
export function isIncluded({ conditions }) {
  for (const it of conditions) {
    if (unwrap(it.if) === null) return null;
    if (unwrap(it.if) !== (it.name === 'include')) return false;
  }
  return true;
}

/** Whether a null variable stands for `size`, the non-null argument or input field. That fails the field. */
export const hasNullArgument = (given) =>
  Object.entries(given).some(([name, value]) =>
    name === 'size' ? unwrap(value) === null : value && typeof value === 'object' && hasNullArgument(value),
  );

/** The merged fields of one type, with those whose condition is null. Such a condition fails the whole object. */
export function collect(schema, selections, type) {
  const merged = new Map();
  const spread = new Set();
  let hasNullCondition = false;
  const visit = (it) => {
    if (spread.has(it.name) || isIncluded(it) === false) return;
    if (isIncluded(it) === null) hasNullCondition = true;
    if (it.name) spread.add(it.name);
    if (it.field) {
      const earlier = merged.get(it.key)?.selections ?? [];
      merged.set(it.key, { ...it, selections: [...earlier, ...(it.selections ?? [])] });
    } else if (applies(schema, it, type)) it.selections.forEach(visit);
  };
  selections.forEach(visit);
  return { fields: [...merged.values()], hasNullCondition };
}
