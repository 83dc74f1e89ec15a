import { refuse, type Refusal } from '../refusal.js';
import type { Session } from '../requests/session.js';

/** Needs a key that has every scope of at least one alternative. */
export type Requirement = readonly (readonly string[])[];

export const anyKey: Requirement = [[]];

/** "All of `scopes` and at least one of `anyScopes`". */
export function requirementOf(scopes: readonly string[] = [], anyScopes?: readonly string[]): Requirement {
  return anyScopes ? anyScopes.map((scope) => [...scopes, scope]) : [scopes];
}

function describe(requirement: Requirement): string {
  const alternatives = requirement.map((scopes) => scopes.join(' and ')).join(', or ');
  return `the scope${requirement.flat().length > 1 ? 's' : ''} ${alternatives}`;
}

/** Null if the caller meets the requirement. The scopes that it met it with are noted as used. */
export function checkRequirement(session: Session, requirement: Requirement, what: string): Refusal | null {
  const { auth } = session;
  const met = auth && requirement.find((scopes) => scopes.every((scope) => session.holds(scope)));
  if (met) {
    for (const scope of met) auth.hasScope(scope);
    return null;
  }
  const requiredScopes = [...new Set(requirement.flat())];
  if (requiredScopes.length === 0) return refuse('FORBIDDEN', `${what} needs an API key.`);
  return {
    ...refuse('FORBIDDEN', `${what} needs an API key with ${describe(requirement)}.`),
    requiredScopes,
  };
}
