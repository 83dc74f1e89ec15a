import { type DocumentNode, visit } from 'graphql';
import type { Caller } from '../authentication/caller.js';
import type { Plan } from '../directives/plan.js';
import { refuse, type Refusal } from '../refusal.js';

/** Whether a caller may know all of the schema. */
export function mayIntrospect({ options: { introspection } }: Plan, caller: Caller | null): boolean {
  return introspection === 'public' || (introspection === 'authenticated' && caller !== null);
}

const introspecting = new WeakMap<DocumentNode, boolean>();

/** At any depth, since a field that returns the query type brings `__schema` with it. */
function introspects(document: DocumentNode): boolean {
  let found = introspecting.get(document);
  if (found === undefined) {
    found = false;
    visit(document, {
      Field: ({ name }) => void (found ||= name.value === '__schema' || name.value === '__type'),
    });
    introspecting.set(document, found);
  }
  return found;
}

/** For a document that would run on the whole schema. */
export function checkIntrospection(
  plan: Plan,
  caller: Caller | null,
  document: DocumentNode,
): Refusal | null {
  if (mayIntrospect(plan, caller) || !introspects(document)) return null;
  if (plan.options.introspection === 'off') return refuse('FORBIDDEN', 'Introspection is turned off.');
  if (!caller) return refuse('MISSING_API_KEY');
  return refuse(
    'FORBIDDEN',
    'Send __schema and __type in a query of their own, in a document with nothing else.',
  );
}
