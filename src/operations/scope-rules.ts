import { type Grant, hasScope } from '../access/grant.js';
import type { Requirement } from '../access/requirement.js';
import type { Caller } from '../authentication/caller.js';
import { refuse, type Refusal } from '../refusal.js';

function describe(requirement: Requirement): string {
  const alternatives = requirement.map((scopes) => scopes.join(' and ')).join(', or ');
  return `the scope${requirement.flat().length > 1 ? 's' : ''} ${alternatives}`;
}

export function findMet(grant: Grant, requirement: Requirement): readonly string[] | undefined {
  return requirement.find((scopes) => scopes.every((scope) => hasScope(grant, scope)));
}

/** Null if the caller meets the requirement. */
export function checkRequirement(
  caller: Caller | null,
  requirement: Requirement,
  what: string,
): Refusal | null {
  const met = caller && findMet(caller.grant, requirement);
  if (met) {
    for (const scope of met) caller.noteScope?.(scope);
    return null;
  }
  const requiredScopes = [...new Set(requirement.flat())];
  if (requiredScopes.length === 0) return refuse('FORBIDDEN', `${what} needs an API key.`);
  const holder = caller?.kind === 'user' ? '' : 'an API key with ';
  const isPlansDoing = caller && findMet(caller.managingGrant, requirement);
  const cause = isPlansDoing ? " The plan of this key's owner does not allow that." : '';
  return {
    ...refuse('FORBIDDEN', `${what} needs ${holder}${describe(requirement)}.${cause}`),
    requiredScopes,
  };
}
