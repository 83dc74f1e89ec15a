import { type DocumentNode, type OperationDefinitionNode, visit } from 'graphql';
import type { Caller } from '../authentication/caller.js';
import type { Plan } from '../directives/plan.js';
import { isPricedByField } from './assess.js';
import { Operation, type OperationSource } from './operation.js';

const plainDocuments = new WeakMap<DocumentNode, DocumentNode>();

/** The same document if it has neither directive. */
function withoutDeferAndStream(document: DocumentNode): DocumentNode {
  let plain = plainDocuments.get(document);
  if (!plain) {
    plain = visit(document, {
      Directive: ({ name }) => (name.value === 'defer' || name.value === 'stream' ? null : undefined),
    });
    plainDocuments.set(document, plain);
  }
  return plain;
}

/**
 * What to admit and run. An executor runs a field again for each deferred fragment that holds it, and an answer in
 * parts is never measured. So what is priced by its fields is answered in one piece, which clients must always accept.
 */
export function inOnePieceIfPriced(
  plan: Plan,
  caller: Caller | null,
  source: OperationSource & { from: 'transport' },
): typeof source {
  const document = withoutDeferAndStream(source.document);
  if (document === source.document || !isPricedByField(new Operation(plan, caller, source))) return source;
  const node = document.definitions[source.document.definitions.indexOf(source.node)];
  return { ...source, document, node: node as OperationDefinitionNode };
}
