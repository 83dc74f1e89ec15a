import { isDeepStrictEqual } from 'node:util';
import {
  type FieldNode,
  Kind,
  type OperationDefinitionNode,
  type ValueNode,
  valueFromASTUntyped,
} from 'graphql';
import type { InputGuard } from '../directives/plan.js';

export type Variables = Readonly<Record<string, unknown>>;

/** graphql-js makes input objects with and without a prototype, depending on where they were written. */
function toComparable(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(toComparable);
  if (typeof value !== 'object' || value === null) return value;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== null && prototype !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, toComparable(item)]));
}

function isDefault(value: unknown, { defaultValue }: InputGuard): boolean {
  return defaultValue !== undefined && isDeepStrictEqual(toComparable(value), toComparable(defaultValue));
}

/** Finds the guarded arguments and input fields that a client gave a value, as opposed to leaving them to a default. */
export class SuppliedInputs {
  readonly #operation: OperationDefinitionNode;
  readonly #variables: Variables;
  readonly #isRaw: boolean;
  readonly #byVariable = new Map<readonly InputGuard[], Map<string, Set<InputGuard>>>();

  /**
   * With raw variables the answer is exact. A resolver only has coerced ones, with defaults filled in; there a value
   * equal to the default counts as omitted, which is all that the resolver can tell either.
   */
  constructor(operation: OperationDefinitionNode, variables: Variables, isRaw: boolean) {
    this.#operation = operation;
    this.#variables = variables;
    this.#isRaw = isRaw;
  }

  at(guards: readonly InputGuard[], node: FieldNode): Set<InputGuard> {
    const found = new Set<InputGuard>();
    this.#inFields(guards, node.arguments ?? [], found);
    return found;
  }

  #inFields(
    guards: readonly InputGuard[],
    fields: readonly { name: { value: string }; value: ValueNode }[],
    found: Set<InputGuard>,
  ): void {
    for (const { name, value } of fields) {
      const guard = guards.find((candidate) => candidate.name === name.value);
      if (!guard || (value.kind === Kind.VARIABLE && this.#variable(value.name.value) === undefined))
        continue;
      found.add(guard);
      if (guard.inner.length > 0) this.#inNode(guard.inner, value, found);
    }
  }

  #inNode(guards: readonly InputGuard[], node: ValueNode, found: Set<InputGuard>): void {
    if (node.kind === Kind.OBJECT) this.#inFields(guards, node.fields, found);
    else if (node.kind === Kind.LIST) for (const item of node.values) this.#inNode(guards, item, found);
    else if (node.kind === Kind.VARIABLE)
      for (const guard of this.#inVariable(guards, node.name.value)) found.add(guard);
  }

  /** Remembered, so that a large variable used under many aliases is read once. */
  #inVariable(guards: readonly InputGuard[], name: string): Set<InputGuard> {
    const known = this.#byVariable.get(guards) ?? new Map<string, Set<InputGuard>>();
    this.#byVariable.set(guards, known);
    let found = known.get(name);
    if (!found) {
      known.set(name, (found = new Set()));
      this.#inValue(guards, this.#variable(name), found);
    }
    return found;
  }

  #inValue(guards: readonly InputGuard[], value: unknown, found: Set<InputGuard>): void {
    if (typeof value !== 'object' || value === null) return;
    if (Symbol.iterator in value) {
      for (const item of value as Iterable<unknown>) this.#inValue(guards, item, found);
      return;
    }
    for (const guard of guards) {
      const given = (value as Variables)[guard.name];
      if (given === undefined || (!this.#isRaw && isDefault(given, guard))) continue;
      found.add(guard);
      if (guard.inner.length > 0) this.#inValue(guard.inner, given, found);
    }
  }

  /** A variable's default is the client's too: it stands in the document. */
  #variable(name: string): unknown {
    if (Object.hasOwn(this.#variables, name)) return this.#variables[name] ?? null;
    const written = this.#operation.variableDefinitions?.find(
      ({ variable }) => variable.name.value === name,
    )?.defaultValue;
    return written && valueFromASTUntyped(written);
  }
}
