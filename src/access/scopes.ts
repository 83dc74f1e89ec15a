const segment = String.raw`[A-Za-z0-9_.\-/@+=~#]+`;
const scopePattern = new RegExp(String.raw`^(?:\*|${segment}(?::${segment})*(?::\*)?)$`);

export const scopeSyntax = 'a scope looks like "orders:read", "orders:*" or "*"';

/** Scopes that count only when their holder has no owner. */
export const operatorScopes = ['keys:admin', 'keys:verify', 'metrics:read'] as const;

/** Scopes over keys and their history. No token carries them. */
export const keyManagementScopes = [
  'keys:read',
  'keys:write',
  'keys:verify',
  'keys:admin',
  'audit:read',
] as const;

export const builtInScopes: readonly string[] = [...keyManagementScopes, 'metrics:read'];

export function isScope(text: string): boolean {
  return text.length <= 200 && scopePattern.test(text);
}

/**
 * Whether a pattern includes a name or a narrower pattern. A pattern is a name, or a prefix and `*`.
 * It serves scopes (`orders:*`) and root fields (`Query.*`) alike; their syntax puts a separator before the `*`.
 */
export function covers(pattern: string, name: string): boolean {
  return pattern === name || (pattern.endsWith('*') && name.startsWith(pattern.slice(0, -1)));
}

export function anyCovers(patterns: readonly string[], name: string): boolean {
  return patterns.includes(name) || patterns.some((pattern) => covers(pattern, name));
}

/** The patterns for exactly those names that both lists cover. */
export function intersectPatterns(a: readonly string[], b: readonly string[]): string[] {
  return [...new Set([...a.filter((name) => anyCovers(b, name)), ...b.filter((name) => anyCovers(a, name))])];
}
