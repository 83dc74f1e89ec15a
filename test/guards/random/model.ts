/** What docs/directives.md says must happen, worked out naively from the generated data. It shares no code with src. */
import { admit } from './model-admission.js';
import { execute } from './model-execution.js';
import { rulesFor } from './model-rules.js';

/**
 * `admissions` are the two readings of what is settled in advance, which differ only where a variable is null, and
 * `outcome` is what follows if the operation runs. `note` is told each rule that is evaluated and each result, so that
 * the test can tell what it has covered.
 */
export function predict(schema, key, operation, { hasPlugin, note }) {
  if (operation.hasInvalidVariable) return { isInvalid: true };
  const rules = rulesFor(schema, key, { hasPlugin, note });
  const admissions = [false, true].map((countsDoomed) =>
    admit(schema, key, operation, rules, { hasPlugin, countsDoomed }),
  );
  const mayRun = admissions.some(({ refused }) => !refused);
  return { hasPlugin, admissions, outcome: mayRun ? execute(schema, operation, rules, note) : undefined };
}

/** Whether nothing in the document is denied to the key in advance. */
export function showsNoDenial(schema, key, operation) {
  const rejecting = { ...schema, options: { ...schema.options, onDenied: 'reject' } };
  const settings = { hasPlugin: true, countsDoomed: true, note: () => {} };
  return !admit(rejecting, key, operation, rulesFor(rejecting, key, settings), settings).refused;
}
