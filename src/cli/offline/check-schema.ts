import { findUnannotated } from '../../directives/holes.js';
import { type FieldGuard, isEntitiesField } from '../../directives/plan.js';
import { summarize } from '../../directives/summary.js';
import { Failure } from '../failure.js';
import { counted, type OutputFlags, print, remark, table } from '../terminal.js';
import { describeGuard } from './describe-rules.js';
import { loadPlan, type SchemaFlags } from './load-plan.js';

export type CheckFlags = OutputFlags & SchemaFlags;

function accessOf(guard: FieldGuard): string {
  if (guard.root !== 'unannotated') return String(guard.root);
  return isEntitiesField(guard) ? 'by type' : 'unguarded';
}

/** Fails for the schemas that `unannotated: 'error'` would refuse or, if the configuration says so, `strict`. */
export async function checkSchema(path: string, flags: CheckFlags): Promise<void> {
  const { plan, strict } = await loadPlan(path, path, flags);
  const problems = strict
    ? plan.holes
    : [...plan.fields.values()].flatMap((guard) => findUnannotated(plan, guard));
  const warnings = [...plan.holes, ...plan.warnings].filter((warning) => !problems.includes(warning));
  const fields = [...plan.fields.values()]
    .filter(({ root, isManagement }) => root !== null && !isManagement)
    .map((guard) => ({ field: guard.coordinate, access: accessOf(guard), rules: describeGuard(guard) }));

  const rows = fields.map(({ field, access, rules }) => [field, access, rules.join('; ')]);
  print(flags, { fields, problems, warnings }, () => table([['FIELD', 'ACCESS', 'RULES'], ...rows]));
  if (!flags.json) remark(...summarize(warnings).map((warning) => `Warning: ${warning}`));
  if (problems.length === 0) return;
  const lines = [`The schema has ${counted(problems.length, 'problem')}:`, ...problems];
  throw new Failure(lines.join('\n  - '), 'problemsFound');
}
