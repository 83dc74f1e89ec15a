import type { Draft } from './draft.js';

const labels: Partial<Record<keyof Draft, string>> = {
  name: 'name',
  expiresAt: 'expiry',
  scopes: 'scopes',
  roles: 'roles',
  resources: 'resources',
  allowedFields: 'root fields',
  allowedIps: 'addresses',
  requireSignature: 'signatures',
  rateMode: 'request rate',
  rateLimits: 'request rate',
  costMode: 'query cost',
  costLimits: 'query cost',
  maxCost: 'highest cost',
  isMetered: 'credits',
  refillAmount: 'refill',
  refillInterval: 'refill',
  metadata: 'metadata',
};

const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

function mergeScopes(before: Draft, mine: Draft, theirs: Draft): string[] {
  const added = mine.scopes.filter((scope) => !before.scopes.includes(scope));
  const removed = before.scopes.filter((scope) => !mine.scopes.includes(scope));
  return [...new Set([...theirs.scopes, ...added])].filter((scope) => !removed.includes(scope));
}

function show(draft: Draft, name: keyof Draft): string {
  if (name === 'resources') return draft.resources.map(({ type, ids }) => `${type}: ${ids}`).join('; ');
  if (name === 'rateLimits' || name === 'costLimits')
    return draft[name]
      .map(({ limit, span, unitSeconds }) => `${limit} per ${Number(span) * unitSeconds} s`)
      .join('; ');
  return String(draft[name] ?? 'never');
}

/**
 * Lays what the user typed over the key as someone else has left it, and says what happened. Only scopes are merged
 * entry by entry: two removals could empty a list of fields or addresses, which would allow all.
 */
export function mergeDrafts(before: Draft, mine: Draft, theirs: Draft): { draft: Draft; message: string } {
  const names = Object.keys(before) as (keyof Draft)[];
  const typed = names.filter((name) => !isSame(mine[name], before[name]));
  const changed = names.filter((name) => labels[name] && !isSame(theirs[name], before[name]));
  const clashes = changed.filter(
    (name) => name !== 'scopes' && typed.includes(name) && !isSame(mine[name], theirs[name]),
  );
  const what = changed.length > 0 ? ` (${[...new Set(changed.map((name) => labels[name]))].join(', ')})` : '';
  const message = [
    `Not saved: someone else changed this key${what}. The form now has your edits on top of theirs.`,
    ...clashes.map(
      (name) =>
        `Saving replaces their ${labels[name]}: ${show(theirs, name).replaceAll('\n', ', ') || 'none'}.`,
    ),
    'Check it, and save again.',
  ].join(' ');
  const edits = Object.fromEntries(typed.map((name) => [name, mine[name]]));
  return { draft: { ...theirs, ...edits, scopes: mergeScopes(before, mine, theirs) }, message };
}
