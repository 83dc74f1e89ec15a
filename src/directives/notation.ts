import { z } from 'zod';
import { idText } from '../access/resources.js';
import type { Logger } from '../logger.js';
import type { CostSettings } from './cost-options.js';
import type { Use } from './uses.js';

/** What one place is given, as in `extensions.directives`: `{ auth: { scopes: ['read'] } }`. */
export type PlacedRules = Readonly<Record<string, object>> | readonly { name: string; args?: object }[];

/** How a schema's rules are written and read, where that is not in Keyscope's own directives. */
export interface SchemaOptions {
  /** Rules by schema coordinate, beside the directives. `*` stands for any part of a name, as in `Mutation.delete*`. */
  rules?: Readonly<Record<string, PlacedRules>> | undefined;
  /** `key` makes the directives `@keyAuth`, `@keyOwner` and so on, and leaves the schema's own `@auth` alone. */
  directivePrefix?: string | undefined;
  /** From an id as clients see it to the one that keys list. `type` is null for an owner. If it throws, the id is denied. */
  decodeId?: DecodeId | undefined;
}

export type DecodeId = (id: string, type: string | null) => string | number;

export const prefixSchema = z.string().regex(/^[a-z][A-Za-z\d]*$/, 'must be a lower-case word such as "key"');

export const schemaOptionsShape = {
  rules: z
    .record(
      z.string(),
      z.custom<PlacedRules>(
        (rules) => typeof rules === 'object' && rules !== null,
        'must be an object such as { auth: {} }',
      ),
    )
    .optional(),
  directivePrefix: prefixSchema.optional(),
  decodeId: z.custom<DecodeId>((value) => typeof value === 'function', 'must be a function').optional(),
};

/** `SchemaOptions`, with the patterns matched against one schema. */
export interface Notation {
  readonly prefix: string | undefined;
  readonly decodeId: DecodeId | undefined;
  /** Null leaves `@cost` and `@listSize` unread: they may be the host's own. */
  readonly cost: CostSettings | null;
  /** By coordinate, each with the pattern that it came from. */
  readonly added: ReadonlyMap<string, readonly { readonly use: Use; readonly pattern: string }[]>;
}

export const plainNotation: Notation = {
  prefix: undefined,
  decodeId: undefined,
  cost: null,
  added: new Map(),
};

export function withPrefix(name: string, prefix: string | undefined): string {
  return prefix === undefined ? name : prefix + name.charAt(0).toUpperCase() + name.slice(1);
}

/** Advice that names Keyscope's directives, as they are written under the prefix. */
export function underPrefix(advice: string, prefix: string | undefined): string {
  return advice.replace(/(?<= @)(?:auth|public|owner|resource)\b/g, (name) => withPrefix(name, prefix));
}

/** Every id is denied while `decodeId` gives a promise or a plain object, and no denial may say why. */
export function warningOfMisuse(decodeId: DecodeId, logger: Logger): DecodeId {
  let hasWarned = false;
  return (shown, type) => {
    const id = decodeId(shown, type);
    if (!hasWarned && typeof id === 'object' && id !== null && idText(id) === null) {
      hasWarned = true;
      logger.error({}, 'decodeId must return the id itself, and not a promise or an object around it');
    }
    return id;
  };
}
