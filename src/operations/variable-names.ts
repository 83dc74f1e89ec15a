import { refuse, type Refusal } from '../refusal.js';
import type { OperationSource } from './operation.js';

/**
 * Executors keep variables in plain objects. Yoga's loses one that is named `__proto__`, and graphql before 16.14 finds a
 * value for an omitted `$toString` on the prototype. A resolver would then get what no rule or price has seen.
 */
export function checkVariableNames({ node, variables }: OperationSource): Refusal | null {
  for (const { variable, defaultValue } of node.variableDefinitions ?? []) {
    const name = variable.name.value;
    if (!(name in Object.prototype)) continue;
    const hasValue = defaultValue !== undefined || Object.hasOwn(variables, name);
    if (name === '__proto__' || !hasValue)
      return refuse('FORBIDDEN', `The variable $${name} has a name that JavaScript reserves. Rename it.`);
  }
  return null;
}
