import { validateSchema } from 'graphql';
import { z } from 'zod';
import { compile } from '../../directives/compile.js';
import { findLostRules } from '../../directives/lost-rules.js';
import type { Plan } from '../../directives/plan.js';
import { isProtected } from '../../guards/protect.js';
import { badSetting, KeyscopeError, parseWith } from '../../errors.js';
import { addManagement } from '../../management/schema.js';
import { loadSchema } from '../../server/load-schema.js';
import { readConfig } from '../../server/settings.js';
import { Failure } from '../failure.js';

export interface SchemaFlags {
  readonly management: boolean;
  readonly config?: string | undefined;
}

/** The options of a configuration that bear on a schema's rules. */
const configSchema = z.object({
  strict: z.boolean().default(false),
  resourceTypes: z.array(z.string()).default([]),
});

/** The rules of a schema file, as `protect` would compile them. It opens no store. */
export async function loadPlan(
  path: string,
  setting: string,
  { management, config }: SchemaFlags,
): Promise<{ plan: Plan; strict: boolean }> {
  const { strict, resourceTypes } = parseWith(
    configSchema,
    config ? await readConfig(config) : {},
    badSetting,
  );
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
    const lenient = {
      strict: false,
      unannotated: 'authenticated',
      onDenied: 'null',
      introspection: 'authenticated',
    } as const;
    return { plan: compile(merged, lenient, known, resourceTypes), strict };
  } catch (error) {
    throw error instanceof KeyscopeError ? new Failure(error.message, 'problemsFound') : error;
  }
}
