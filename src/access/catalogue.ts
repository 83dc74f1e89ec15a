/** What the served schema names, and what a key is given beyond that. */
import { builtInScopes, covers } from './scopes.js';

export interface Catalogue {
  readonly scopes: readonly { readonly name: string; readonly fields: readonly string[] }[];
  readonly resourceTypes: readonly string[];
  readonly rootFields: readonly string[];
}

export interface NamedRights {
  readonly scopes?: readonly string[] | null;
  readonly resources?: readonly { readonly type: string }[] | null;
  readonly allowedFields?: readonly string[] | null;
}

/** Send it alone: the reserve of a key that is over its limits does not pay for these fields. */
export const catalogueQuery =
  '{ scopes: apiKeyScopes { name fields } resourceTypes: apiKeyResourceTypes rootFields: apiKeyRootFields }';

function coveringNone(patterns: NamedRights['scopes'], names: readonly string[]): string[] {
  return (patterns ?? []).filter((pattern) => !names.some((name) => covers(pattern, name)));
}

function warning(noun: string, names: readonly string[], consequence = ''): string[] {
  if (names.length === 0) return [];
  return [
    `The schema has no ${noun} ${[...new Set(names)].map((name) => `"${name}"`).join(' or ')}${consequence}.`,
  ];
}

/** One sentence for each kind of name that the schema does not know. */
export function describeUnknown(rights: NamedRights, catalogue: Catalogue): string[] {
  const scopes = [...builtInScopes, ...catalogue.scopes.map(({ name }) => name)];
  const types = (rights.resources ?? []).map(({ type }) => type);
  const unknownTypes = types.filter((type) => !catalogue.resourceTypes.includes(type));
  return [
    ...warning('scope', coveringNone(rights.scopes, scopes)),
    ...warning('resource type', unknownTypes, ', so no rule enforces that restriction'),
    ...warning('root field', coveringNone(rights.allowedFields, catalogue.rootFields)),
  ];
}
