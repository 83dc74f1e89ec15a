import { validateSchema } from 'graphql';
import { z } from 'zod';
import { compile } from '../../directives/compile.js';
import { type CostOptions, costOptionsSchema } from '../../directives/cost-options.js';
import { findLostRules } from '../../directives/lost-rules.js';
import { schemaOptionsShape } from '../../directives/notation.js';
import { readNotation } from '../../directives/patterns.js';
import type { Plan } from '../../directives/plan.js';
import { notationOf } from '../../guards/protect.js';
import { badSetting, KeyscopeError, parseWith } from '../../errors.js';
import { addManagement } from '../../management/merge.js';
import { loadSchema } from '../../server/load-schema.js';
import { readConfig } from '../../server/settings.js';
import { Failure } from '../failure.js';

export interface SchemaFlags {
  readonly management: boolean;
  readonly config?: string | undefined;
}

/** The options of a configuration that bear on a schema's rules. */
const configSchema = z.object({
  ...schemaOptionsShape,
  cost: costOptionsSchema.optional(),
  strict: z.boolean().default(false),
  resourceTypes: z.array(z.string()).default([]),
});

/** The rules of a schema file, as `protect` would compile them. It opens no store. */
export async function loadPlan(
  path: string,
  setting: string,
  { management, config }: SchemaFlags,
  defaults: { cost?: CostOptions } = {},
): Promise<{ plan: Plan; strict: boolean }> {
  const {
    strict,
    resourceTypes,
    rules,
    cost = null,
    ...written
  } = parseWith(configSchema, { ...defaults, ...(config && (await readConfig(config))) }, badSetting);
  const { schema } = await loadSchema(path, setting, written.directivePrefix);
  // `protect` has already added the management API to such a schema, read its options, and looked for lost rules.
  const protectedBy = notationOf(schema);
  const isRaw = !protectedBy;
  const { notation, problems } = protectedBy
    ? { notation: protectedBy, problems: [] }
    : readNotation(schema, { ...written, cost }, [rules]);
  // No resolver will run, so none needs its services.
  const { schema: merged, clashes } =
    management && isRaw ? addManagement(schema, {} as never) : { schema, clashes: [] };
  const known = [
    ...validateSchema(merged).map(({ message }) => message),
    ...problems,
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
    return { plan: compile(merged, lenient, notation, known, resourceTypes), strict };
  } catch (error) {
    throw error instanceof KeyscopeError ? new Failure(error.message, 'problemsFound') : error;
  }
}
