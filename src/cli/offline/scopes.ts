import { findNeeds, isMetBy, type Need } from '../../operations/needed-scopes.js';
import type { Plan } from '../../directives/plan.js';
import { ScopeCatalogue } from '../../directives/scope-catalogue.js';
import { smallestScopes } from '../../operations/smallest-scopes.js';
import { Failure } from '../failure.js';
import { flag } from '../flags.js';
import { readWords } from '../notation.js';
import { type OutputFlags, print, remark, table } from '../terminal.js';
import { describeRequirement } from './describe-rules.js';
import { loadPlan, type SchemaFlags } from './load-plan.js';
import { readOperations, readVariables } from './read-operations.js';

export type ScopesFlags = OutputFlags &
  SchemaFlags & { schema: string; variables?: string; without?: string[]; explain?: boolean };

function choose(plan: Plan, needs: readonly Need[], unwanted: readonly string[]): string[] {
  const catalogue = new ScopeCatalogue();
  catalogue.add(plan);
  const reach = new Map(catalogue.list().map(({ name, fields }) => [name, fields.length]));
  const requirements = needs.map(({ requirement }) =>
    requirement.filter((all) => !all.some((scope) => unwanted.includes(scope))),
  );
  const scopes = smallestScopes(requirements, (scope) => reach.get(scope) ?? 0);
  if (scopes) return scopes;
  const { coordinate, requirement } = needs[requirements.findIndex(({ length }) => length === 0)] as Need;
  throw new Failure(`--without: ${coordinate} needs ${describeRequirement(requirement)}`, 'problemsFound');
}

/** What each scope is there for: the rules that would fail without it. */
function explain(scopes: readonly string[], needs: readonly Need[]): Record<string, string[]> {
  return Object.fromEntries(
    scopes.map((scope) => {
      const others = scopes.filter((other) => other !== scope);
      const failing = needs.filter(({ requirement }) => !isMetBy(others, requirement));
      return [scope, [...new Set(failing.map(({ coordinate }) => coordinate))]];
    }),
  );
}

export async function printScopes(paths: string[], flags: ScopesFlags): Promise<void> {
  const variables = readVariables(flags.variables);
  const { plan } = await loadPlan(flags.schema, '--schema', flags);
  const { operations, fragments } = readOperations(plan.schema, paths);
  const all = operations.flatMap((operation) => findNeeds(plan, operation, fragments, variables));
  const needs = all.filter(({ when }) => !when);
  const scopes = choose(plan, needs, flag('--without', flags.without, readWords) ?? []);
  const neededBy = explain(scopes, needs);
  const unmet = all.filter(({ requirement }) => !isMetBy(scopes, requirement));
  const notes = new Set(
    unmet.map(
      ({ coordinate, requirement, when }) =>
        `${coordinate} also needs ${describeRequirement(requirement)} if ${when}.`,
    ),
  );

  print(flags, { scopes, neededBy, notes: [...notes] }, () =>
    flags.explain
      ? table([
          ['SCOPE', 'NEEDED BY'],
          ...scopes.map((scope) => [scope, neededBy[scope]?.join(', ') ?? null]),
        ])
      : scopes,
  );
  if (!flags.json) remark(...(scopes.length === 0 ? ['These operations need no scope.'] : []), ...notes);
}
