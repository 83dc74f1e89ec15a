import { type DocumentNode, Kind, type OperationDefinitionNode, OperationTypeNode } from 'graphql';
import type { Plan } from '../../directives/plan.js';
import { findCompilable } from '../graphql-jit.js';

const known = new WeakMap<DocumentNode, boolean>();

export function compilesFaithfully(document: DocumentNode, plan: Plan): boolean {
  const isFaithful = known.get(document) ?? findCompilable(document, plan) !== null;
  known.set(document, isFaithful);
  return isFaithful;
}

/**
 * Runs in place of a refused operation, and selects nothing. Mercurius compiles a document on one request alone, so a
 * hook that threw on that one would leave it uncompiled for every caller.
 */
export function emptied({ kind, name }: OperationDefinitionNode): DocumentNode {
  const selectionSet = { kind: Kind.SELECTION_SET, selections: [] } as const;
  return {
    kind: Kind.DOCUMENT,
    definitions: [{ kind, name, operation: OperationTypeNode.QUERY, selectionSet }],
  };
}
