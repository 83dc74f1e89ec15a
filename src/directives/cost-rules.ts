/** `@cost` and `@listSize`, as Apollo Router reads them. They take no prefix, and are read only under the option `cost`. */
import { z } from 'zod';
import { maxCredits } from '../keys/store.js';
import { type Directive, directive, fields, listOf, path } from './rules.js';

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
