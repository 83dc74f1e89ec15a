/** `@cost` and `@listSize`, as Apollo Router reads them. They take no prefix, and are read only under the option `cost`. */
import { z } from 'zod';
import { maxCostSchema, rateLimitsSchema } from '../keys/inputs.js';
import type { RateLimit } from '../keys/record.js';
import { maxCredits } from '../keys/store.js';
import { type Directive, directive, fields, listOf, path } from './rules.js';

export interface CostOptions {
  /** The highest estimate that one operation may have. Default: none. */
  max?: number | undefined;
  /** The size of a list that nothing else gives one. Default 10. */
  listSize?: number;
  /** Points in each window, for keys that name no `costLimits`, and per address for callers with no key. Default: none. */
  limits?: readonly RateLimit[];
}

export const costOptionsSchema = z.strictObject({
  max: maxCostSchema.optional(),
  listSize: z.int().min(1).max(maxCredits).default(10),
  limits: rateLimitsSchema.default([]),
});

export type CostSettings = z.output<typeof costOptionsSchema>;

/** The SDL of `@cost` and `@listSize`, for a schema that uses them and does not define them. */
export const costTypeDefs = `"What one value weighs, in place of 1 for an object and 0 for a scalar or an enum."
directive @cost(weight: Int!) on ARGUMENT_DEFINITION | ENUM | FIELD_DEFINITION | INPUT_FIELD_DEFINITION | OBJECT | SCALAR

"How many items a list holds: the value of one of \`slicingArguments\`, or else \`assumedSize\`. With \`sizedFields\`, that is the size of those fields of the result."
directive @listSize(assumedSize: Int, slicingArguments: [String!], sizedFields: [String!], requireOneSlicingArgument: Boolean = true) on FIELD_DEFINITION
`;

const count = z.int().min(0).max(maxCredits);

const listSizeSchema = z
  .strictObject({
    assumedSize: count.nullish(),
    slicingArguments: listOf(path).nullish(),
    sizedFields: listOf(z.string()).nullish(),
    requireOneSlicingArgument: z.boolean().nullish(),
  })
  .refine(
    ({ assumedSize, slicingArguments }) => assumedSize != null || slicingArguments?.length,
    'needs assumedSize or slicingArguments',
  );

export const costDirectives = new Map<string, Directive>(
  Object.entries({
    cost: directive(
      ['type', 'leaf type', ...fields, 'input'],
      z.strictObject({ weight: count }),
      ({ weight }, rules) => rules.weights.push(weight),
    ),
    listSize: directive(fields, listSizeSchema, (args, rules) =>
      rules.listSizes.push({
        assumedSize: args.assumedSize ?? null,
        slicingArguments: args.slicingArguments ?? [],
        sizedFields: args.sizedFields ?? [],
        requiresOne: args.requireOneSlicingArgument ?? true,
      }),
    ),
  }),
);
