import { type FieldNode, type GraphQLResolveInfo, Kind } from 'graphql';
import { groupBy } from '../group-by.js';

type Info = Pick<GraphQLResolveInfo, 'fieldNodes' | 'fragments'>;

/** The fields directly under some nodes, through their fragments. A condition counts as met. */
function fieldsUnder(nodes: readonly Pick<FieldNode, 'selectionSet'>[], { fragments }: Info): FieldNode[] {
  const fields: FieldNode[] = [];
  const sets = new Set(nodes.map(({ selectionSet }) => selectionSet));
  for (const set of sets) {
    for (const node of set?.selections ?? []) {
      if (node.kind === Kind.FIELD) fields.push(node);
      else sets.add((node.kind === Kind.FRAGMENT_SPREAD ? fragments[node.name.value] : node)?.selectionSet);
    }
  }
  return fields;
}

/** The names of the fields that are selected of a resolver's result or, with `inside`, of one field of that. */
export function selectedNames(info: Info, inside?: string): Set<string> {
  const own = fieldsUnder(info.fieldNodes, info);
  const fields = inside
    ? fieldsUnder(
        own.filter(({ name }) => name.value === inside),
        info,
      )
    : own;
  return new Set(fields.map(({ name }) => name.value));
}

/** How often aliases make the most repeated part of a result appear in the answer. Counting stops past `most`. */
export function countRepeats(info: Info, most: number, nodes = info.fieldNodes): number {
  let highest = 1;
  for (const sameField of groupBy(fieldsUnder(nodes, info), ({ name }) => name.value)) {
    let repeats = 0;
    for (const sameAlias of groupBy(sameField, ({ alias, name }) => (alias ?? name).value)) {
      repeats += countRepeats(info, most, sameAlias);
      if (repeats > most) return repeats;
    }
    highest = Math.max(highest, repeats);
  }
  return highest;
}

/** The fields of a resolver's operation, each with the nodes that are merged into it. */
export function rootFields(info: Info & Pick<GraphQLResolveInfo, 'operation'>): FieldNode[][] {
  return groupBy(fieldsUnder([info.operation], info), ({ alias, name }) => (alias ?? name).value);
}

/** The values of a result that are selected. */
export function selectedValues(result: unknown, info: Info, nodes = info.fieldNodes): unknown {
  if (typeof result !== 'object' || result === null || !nodes[0]?.selectionSet) return result;
  if (Array.isArray(result)) return result.map((item) => selectedValues(item, info, nodes));
  return groupBy(fieldsUnder(nodes, info), ({ name }) => name.value).map((same) =>
    selectedValues(Reflect.get(result, same[0]?.name.value ?? ''), info, same),
  );
}
