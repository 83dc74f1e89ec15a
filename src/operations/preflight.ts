import { type FieldNode, getNamedType, type GraphQLObjectType, Kind, type SelectionSetNode } from 'graphql';
import type { Refusal } from '../refusal.js';
import { possibleTypes } from '../directives/read-schema.js';
import { appliesTo, type Selections } from './selections.js';

/** A refusal, and the field or type that caused it. */
export type RefusalAt = { readonly refusal: Refusal; readonly coordinate?: string };

/** Yields each selection set once per label, so the work grows with the document, however its fragments nest. */
class Agenda<T> {
  readonly items: [SelectionSetNode, T][] = [];
  readonly #seen = new Map<SelectionSetNode, Set<string>>();

  has(set: SelectionSetNode, label: string): boolean {
    return this.#seen.get(set)?.has(label) ?? false;
  }

  add(set: SelectionSetNode, label: string, item: T): void {
    if (this.has(set, label)) return;
    this.#seen.set(set, (this.#seen.get(set) ?? new Set<string>()).add(label));
    this.items.push([set, item]);
  }
}

/** The types that a field can return, split by whether the caller may see them. */
interface Mix {
  readonly visible: readonly GraphQLObjectType[];
  readonly hidden: readonly { type: GraphQLObjectType; refusal: Refusal }[];
}

/** A hidden type is only a possibility, until a fragment asks for it and for no type that is visible. */
function findDeniedFragment(selections: Selections, mixes: Agenda<Mix>): RefusalAt | null {
  const { schema } = selections.operation.plan;
  for (const [set, mix] of mixes.items) {
    if (mix.hidden.length === 0) continue;
    for (const node of selections.in(set)) {
      if (node.kind === Kind.FIELD) continue;
      const visible = mix.visible.filter((type) => appliesTo(schema, node, type));
      const hidden = mix.hidden.filter(({ type }) => appliesTo(schema, node, type));
      const [asked] = hidden;
      if (!asked) continue;
      if (visible.length === 0) return { refusal: asked.refusal, coordinate: asked.type.name };
      const label = [...visible, ...hidden.map(({ type }) => type)].join();
      mixes.add(node.selectionSet, label, { visible, hidden });
    }
  }
  return null;
}

/** The first denial that the document and its variables already show, at any depth. */
export function findDenial(selections: Selections, rootType: GraphQLObjectType): RefusalAt | null {
  const { operation } = selections;
  const { schema, types } = operation.plan;
  const agenda = new Agenda<GraphQLObjectType>();
  const mixes = new Agenda<Mix>();

  const descend = (parent: GraphQLObjectType, { name: { value }, selectionSet }: FieldNode): void => {
    const field = parent.getFields()[value];
    if (!field || !selectionSet) return;
    const { name } = getNamedType(field.type);
    if (mixes.has(selectionSet, name)) return;
    const visible: GraphQLObjectType[] = [];
    const hidden: Mix['hidden'][number][] = [];
    for (const type of possibleTypes(schema, field.type)) {
      const guard = types.get(type.name);
      const refusal = guard && operation.checkScopes(guard);
      if (refusal) hidden.push({ type, refusal });
      else visible.push(type);
    }
    for (const type of visible) agenda.add(selectionSet, type.name, type);
    mixes.add(selectionSet, name, { visible, hidden });
  };

  agenda.add(operation.source.node.selectionSet, rootType.name, rootType);
  for (const [set, type] of agenda.items) {
    for (const node of selections.in(set)) {
      if (node.kind !== Kind.FIELD) {
        if (appliesTo(schema, node, type)) agenda.add(node.selectionSet, type.name, type);
        continue;
      }
      const guard = selections.guardOf(type, node);
      const refusal = guard && operation.enforces(guard) && selections.check(guard, node);
      if (refusal) return { refusal, coordinate: guard.coordinate };
      descend(type, node);
    }
  }
  return operation.enforces() ? findDeniedFragment(selections, mixes) : null;
}
