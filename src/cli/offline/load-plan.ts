import { validateSchema } from 'graphql';
import { compile } from '../../directives/compile.js';
import { findLostRules } from '../../directives/lost-rules.js';
import type { Plan } from '../../directives/plan.js';
import { isProtected } from '../../guards/protect.js';
import { KeyscopeError } from '../../errors.js';
import { addManagement } from '../../management/schema.js';
import { loadSchema } from '../../server/load-schema.js';
import { Failure } from '../failure.js';

export interface SchemaFlags {
  readonly management: boolean;
}

/** The rules of a schema file, as `protect` would compile them. It opens no store. */
export async function loadPlan(path: string, setting: string, { management }: SchemaFlags): Promise<Plan> {
  const { schema } = await loadSchema(path, setting);
  // `protect` has already added the management API to such a schema, and looked for lost rules.
  const isRaw = !isProtected(schema);
  // No resolver will run, so none needs its services.
  const { schema: merged, clashes } =
    management && isRaw ? addManagement(schema, {} as never) : { schema, clashes: [] };
  const known = [
    ...validateSchema(merged).map(({ message }) => message),
    ...(isRaw ? findLostRules(schema) : []),
    ...clashes.map((clash) => clash.replace('{ management: false }', '--no-management')),
  ];
  try {
    return compile(
      merged,
      { unannotated: 'authenticated', onDenied: 'null', introspection: 'authenticated' },
      known,
    );
  } catch (error) {
    throw error instanceof KeyscopeError ? new Failure(error.message, 'problemsFound') : error;
  }
}
