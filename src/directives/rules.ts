import { z } from 'zod';
import { anyKey, type Requirement, requirementOf } from '../access/requirement.js';
import { badInput, parseWith } from '../errors.js';
import { rateLimitSchema, scopeSchema } from '../keys/inputs.js';
import type { RateLimit } from '../keys/record.js';
import { maxCredits } from '../keys/store.js';
import type { FieldSet } from './field-sets.js';
import type { DecodeId } from './notation.js';

/** Where a rule's id comes from. By `via`, `path` leads to an argument, and `via.path` through the object that it loads. */
type IdSource = { readonly path: readonly string[] } & (
  | { readonly by: 'arg' | 'field' }
  | {
      readonly by: 'via';
      readonly via: { readonly name: string; readonly path: readonly string[]; readonly isOptional: boolean };
    }
);

/** `@resource` or `@owner`. */
export type IdRule = IdSource & { readonly decodeId?: DecodeId } & (
    | { readonly kind: 'resource'; readonly type: string }
    | { readonly kind: 'owner'; readonly unless: readonly string[] }
  );

export type ViaRule = IdRule & { readonly by: 'via' };

/** The path to the id within the object that a rule reads. */
export function objectPath(rule: IdRule): readonly string[] {
  return rule.by === 'via' ? rule.via.path : rule.path;
}

export function describeIdRule(rule: IdRule): string {
  const quoted = (path: readonly string[]): string => `"${path.join('.')}"`;
  const args = [
    ...(rule.kind === 'resource' ? [`type: ${JSON.stringify(rule.type)}`] : []),
    `${rule.by === 'field' ? 'field' : 'arg'}: ${quoted(rule.path)}`,
    ...(rule.by === 'via' ? [`via: "${rule.via.name}"`, `field: ${quoted(rule.via.path)}`] : []),
    ...(rule.by === 'via' && rule.via.isOptional ? ['optional: true'] : []),
    ...(rule.kind === 'owner' && rule.unless.length > 0 ? [`unless: ${JSON.stringify(rule.unless)}`] : []),
  ];
  return `@${rule.kind}(${args.join(', ')})`;
}

/** `@listSize`. A slicing argument may be a dotted path. */
export interface ListSize {
  readonly assumedSize: number | null;
  readonly slicingArguments: readonly string[];
  readonly sizedFields: readonly string[];
  readonly requiresOne: boolean;
}

/** What stands on one element of a schema. */
export interface Rules {
  requirements: Requirement[];
  idRules: IdRule[];
  isPublic: boolean;
  limits: (RateLimit & { name: string })[];
  credits: number[];
  weights: number[];
  listSizes: ListSize[];
  /** Federation's `@key`s that this subgraph resolves, and its `@requires`. */
  keys: FieldSet[];
  requires: FieldSet[];
}

export type Place = 'root type' | 'type' | 'root field' | 'field' | 'input' | 'leaf type' | 'elsewhere';

export interface Findings {
  /** Each fails the build. */
  readonly problems: Set<string>;
  /** Each leaves something unguarded: a warning, and under `strict` a problem. */
  readonly holes: Set<string>;
  readonly warnings: Set<string>;
}

/** GraphQL reads a single value as a list of one. */
export const listOf = <T>(item: z.ZodType<T>): z.ZodType<T[]> =>
  z.preprocess((value): unknown => (Array.isArray(value) ? value : [value]), z.array(item));
const notEmpty = <T>(list: z.ZodType<T[]>): z.ZodType<T[]> =>
  list.refine((items) => items.length > 0, 'must not be empty');
const scopes = listOf(scopeSchema);
export const path = z.string().regex(/^[_A-Za-z]\w*(?:\.[_A-Za-z]\w*)*$/, 'must be a name or a dotted path');
const via = z.string().regex(/^[_A-Za-z]\w*$/, 'must be the name of a query field, such as "order"');
const source = {
  arg: path.nullish(),
  field: path.nullish(),
  via: via.nullish(),
  optional: z.boolean().nullish(),
};

function idSource({ arg, field, via, optional }: z.output<z.ZodObject<typeof source>>): IdSource {
  if (via != null) {
    if (arg == null || field == null) throw badInput('via', 'needs both arg and field');
    return {
      by: 'via',
      path: arg.split('.'),
      via: { name: via, path: field.split('.'), isOptional: optional === true },
    };
  }
  if (optional != null) throw badInput('optional', 'needs via');
  if ((arg == null) === (field == null)) throw badInput('arg, field', 'give exactly one, or both with via');
  return { by: arg == null ? 'field' : 'arg', path: (arg ?? field ?? '').split('.') };
}

export interface Directive {
  readonly places: readonly Place[];
  read(args: unknown, rules: Rules, coordinate: string): void;
}

export function directive<T>(
  places: readonly Place[],
  schema: z.ZodType<T>,
  add: (args: T, rules: Rules, coordinate: string) => unknown,
): Directive {
  return {
    places,
    read: (args, rules, coordinate) => void add(parseWith(schema, args, badInput), rules, coordinate),
  };
}

export const fields = ['root field', 'field'] as const;
const outputs = ['root type', 'type', ...fields] as const;
const noArgs = z.strictObject({});

export const directives = new Map<string, Directive>(
  Object.entries({
    auth: directive(
      [...outputs, 'input'],
      z
        .strictObject({ scopes: scopes.nullish(), anyScopes: notEmpty(scopes).nullish() })
        // A misspelt constant in code-first rules is `undefined`, and must not come to mean "any key".
        .refine(
          (args) => Object.keys(args).length === 0 || (args.scopes ?? args.anyScopes),
          'scopes or anyScopes is named but has no value',
        ),
      (args, rules) => rules.requirements.push(requirementOf(args.scopes ?? [], args.anyScopes ?? undefined)),
    ),
    resource: directive(outputs, z.strictObject({ type: z.string().min(1), ...source }), (args, rules) =>
      rules.idRules.push({ kind: 'resource', type: args.type, ...idSource(args) }),
    ),
    owner: directive(outputs, z.strictObject({ unless: scopes.nullish(), ...source }), (args, rules) =>
      rules.idRules.push({ kind: 'owner', unless: args.unless ?? [], ...idSource(args) }),
    ),
    public: directive(['root type', 'root field'], noArgs, (_, rules) => (rules.isPublic = true)),
    rateLimit: directive(fields, rateLimitSchema, (limit, rules, name) => {
      if (rules.limits.some(({ windowSeconds }) => windowSeconds === limit.windowSeconds)) {
        throw badInput('windowSeconds', 'each window may appear only once');
      }
      rules.limits.push({ ...limit, name });
    }),
    credits: directive(fields, z.strictObject({ cost: z.int().min(0).max(maxCredits) }), ({ cost }, rules) =>
      rules.credits.push(cost),
    ),
    authenticated: directive([...outputs, 'leaf type'], noArgs, (_, rules) =>
      rules.requirements.push(anyKey),
    ),
    requiresScopes: directive(
      [...outputs, 'leaf type'],
      z.strictObject({ scopes: notEmpty(listOf(scopes)) }),
      (args, rules) => rules.requirements.push(args.scopes),
    ),
  }),
);

export function hasAccessRule({ requirements, idRules }: Pick<Rules, 'requirements' | 'idRules'>): boolean {
  return requirements.length > 0 || idRules.length > 0;
}
