import { type DocumentNode, visit } from 'graphql';
import type { Caller } from '../authentication/caller.js';
import type { Plan } from '../directives/plan.js';
import { refuse, type Refusal } from '../refusal.js';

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

export function checkIntrospection(
  plan: Plan,
  caller: Caller | null,
  document: DocumentNode,
): Refusal | null {
  if (mayIntrospect(plan, caller) || !introspects(document)) return null;
  return plan.options.introspection === 'off'
    ? refuse('FORBIDDEN', 'Introspection is turned off.')
    : refuse('MISSING_API_KEY');
}
