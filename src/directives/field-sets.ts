import { Kind, type OperationDefinitionNode, parse, type SelectionSetNode } from 'graphql';

/** The fields that federation's `@key` or `@requires` names, each with those inside it. */
export type FieldSet = readonly (readonly [name: string, inner: FieldSet])[];

function toFieldSet(set: SelectionSetNode | undefined): FieldSet {
  return (set?.selections ?? []).flatMap((node): FieldSet => {
    if (node.kind === Kind.FIELD) return [[node.name.value, toFieldSet(node.selectionSet)]];
    return node.kind === Kind.INLINE_FRAGMENT ? toFieldSet(node.selectionSet) : [];
  });
}

/** Empty for anything that is no field set: a host may have a directive of its own by the same name. */
export function parseFieldSet(text: unknown): FieldSet {
  if (typeof text !== 'string') return [];
  try {
    const [operation] = parse(`{${text}\n}`).definitions as [OperationDefinitionNode];
    return toFieldSet(operation.selectionSet);
  } catch {
    return [];
  }
}

/** The part of a value that the fields name, with its `__typename`s. */
export function pickFields(value: unknown, fields: FieldSet): unknown {
  if (Array.isArray(value)) return value.map((item) => pickFields(item, fields));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([name, item]: [string, unknown]) => {
      const named = fields.filter(([field]) => field === name);
      if (named.length === 0 && name !== '__typename') return [];
      const inner = named.flatMap(([, set]) => set);
      return [[name, inner.length > 0 ? pickFields(item, inner) : item]];
    }),
  );
}
