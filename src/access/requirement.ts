/** Needs a key that has every scope of at least one alternative. */
export type Requirement = readonly (readonly string[])[];

export const anyKey: Requirement = [[]];

/** "All of `scopes` and at least one of `anyScopes`". */
export function requirementOf(scopes: readonly string[] = [], anyScopes?: readonly string[]): Requirement {
  return anyScopes ? anyScopes.map((scope) => [...scopes, scope]) : [scopes];
}
