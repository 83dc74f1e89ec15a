import { covers } from '../access/scopes.js';
import type { Requirement } from '../access/requirement.js';

interface Choice {
  readonly scopes: readonly string[];
  readonly cost: number;
}

/** Far enough apart that no number of one outweighs one of the next. */
const scopeCost = 1e7;
const wildcardCost = 1e11;

const isWildcard = (scope: string): boolean => scope.endsWith('*');
const scopesIn = (requirements: readonly Requirement[]): string[] =>
  [...new Set(requirements.flat(2))].sort();

/** What is still to be met once a key has `held`. */
function granting(requirements: readonly Requirement[], held: string): Requirement[] {
  return requirements
    .map((alternatives) => alternatives.map((scopes) => scopes.filter((scope) => !covers(held, scope))))
    .filter((alternatives) => alternatives.every((scopes) => scopes.length > 0));
}

function banning(requirements: readonly Requirement[], banned: string): Requirement[] {
  return requirements.map((alternatives) => alternatives.filter((scopes) => !scopes.includes(banned)));
}

/** The requirements that share scopes with the first, however indirectly, and the rest. */
function splitOff(requirements: readonly Requirement[]): [Requirement[], Requirement[]] {
  const linked = new Set(requirements.slice(0, 1));
  const reached = new Set(scopesIn([...linked]));
  for (const scope of reached) {
    for (const requirement of requirements) {
      const overlaps = (other: string): boolean => covers(scope, other) || covers(other, scope);
      if (linked.has(requirement) || !requirement.some((scopes) => scopes.some(overlaps))) continue;
      linked.add(requirement);
      for (const other of requirement.flat()) reached.add(other);
    }
  }
  return [[...linked], requirements.filter((requirement) => !linked.has(requirement))];
}

/**
 * The scope to decide next. Wildcards come first, widest first, so that no later choice covers an earlier one. Then
 * a scope that cannot be avoided, and then the most common: both shrink the search fastest.
 */
function nextScope(requirements: readonly Requirement[]): string {
  const scopes = scopesIn(requirements);
  const [widest] = scopes.filter(isWildcard).sort((a, b) => a.length - b.length);
  const forced = requirements.find((alternatives) => alternatives.length === 1)?.[0]?.[0];
  const mentions = (scope: string): number =>
    requirements.filter((alternatives) => alternatives.some((all) => all.includes(scope))).length;
  return (
    widest ?? forced ?? scopes.reduce((best, scope) => (mentions(scope) > mentions(best) ? scope : best))
  );
}

/**
 * The fewest scopes that meet every requirement, by exact search. A wildcard is taken only where nothing narrower
 * will do. Of sets of one size, the one with the least `reach` wins. Null if a requirement has no alternative.
 */
export function smallestScopes(
  given: readonly Requirement[],
  reach: (scope: string) => number,
): string[] | null {
  const wildcards = scopesIn(given).filter(isWildcard);
  const costOf = (scope: string): number =>
    wildcardCost * wildcards.filter((other) => covers(scope, other)).length + scopeCost + reach(scope);
  const solved = new Map<string, Choice>();

  function solve(requirements: readonly Requirement[]): Choice {
    if (requirements.length === 0) return { scopes: [], cost: 0 };
    if (requirements.some(({ length }) => length === 0)) return { scopes: [], cost: Infinity };
    const [linked, rest] = splitOff(requirements);
    const [first, others] = [solveLinked(linked), solve(rest)];
    return { scopes: [...first.scopes, ...others.scopes], cost: first.cost + others.cost };
  }

  function solveLinked(requirements: readonly Requirement[]): Choice {
    const name = requirements
      .map((requirement) => JSON.stringify(requirement))
      .sort()
      .join();
    let best = solved.get(name);
    if (!best) {
      const scope = nextScope(requirements);
      const [taken, left] = [solve(granting(requirements, scope)), solve(banning(requirements, scope))];
      const cost = taken.cost + costOf(scope);
      solved.set(name, (best = cost <= left.cost ? { scopes: [scope, ...taken.scopes], cost } : left));
    }
    return best;
  }

  const distinct = new Map(given.map((requirement) => [JSON.stringify(requirement), requirement]));
  const { scopes, cost } = solve(
    [...distinct.values()].filter((any) => any.every(({ length }) => length > 0)),
  );
  return cost === Infinity ? null : [...scopes].sort();
}
