import { describeIdRule } from '../../directives/rules.js';
import type { FieldGuard, InputGuard } from '../../directives/plan.js';
import { showRateLimits } from '../../display/key-export.js';

type Requirement = FieldGuard['requirements'][number];

/** Such as `orders:read and (eu or us)`. Empty where any valid key will do. */
export function describeRequirement(requirement: Requirement): string {
  const common = (requirement[0] ?? []).filter((scope) => requirement.every((all) => all.includes(scope)));
  const choices = requirement.map((all) => all.filter((scope) => !common.includes(scope)).join(' and '));
  if (choices.includes('')) return common.join(' and ');
  return common.length > 0 ? `${common.join(' and ')} and (${choices.join(' or ')})` : choices.join(' or ');
}

function describeAll(requirements: readonly Requirement[]): string[] {
  return [...new Set(requirements.map(describeRequirement))].filter(Boolean);
}

function describeInputs({ inputs }: FieldGuard): string[] {
  const all = new Set<InputGuard>(inputs);
  for (const { inner } of all) for (const input of inner) all.add(input);
  return [...all]
    .filter(({ requirements }) => requirements.length > 0)
    .map(
      ({ coordinate, requirements }) =>
        `to set ${coordinate}: ${describeAll(requirements).join(', ') || 'any key'}`,
    );
}

/** All that stands between a caller and a root field's value, one rule an item. */
export function describeGuard(guard: FieldGuard): string[] {
  const scopes = describeAll(guard.requirements);
  const ofTypes = guard.resultTypes.flatMap(({ coordinate, requirements, byField }) => {
    const rules = [...describeAll(requirements), ...byField.map(describeIdRule)];
    return requirements.length + byField.length > 0
      ? `each ${coordinate}: ${rules.join(', ') || 'any key'}`
      : [];
  });
  return [
    ...(scopes.length === 0 && guard.requirements.length > 0 ? ['any key'] : scopes),
    ...[...guard.byArg, ...guard.byVia, ...guard.byResult].map(describeIdRule),
    ...describeInputs(guard),
    ...ofTypes,
    ...(guard.limits.length > 0 ? [`limit ${showRateLimits(guard.limits)}`] : []),
    ...(guard.credits === null ? [] : [`credits ${guard.credits}`]),
  ];
}
