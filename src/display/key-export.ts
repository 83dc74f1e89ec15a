/** The file of keys that the command line and the console both write. */

interface Limit {
  readonly limit: number;
  readonly windowSeconds: number;
}

type Texts<Name extends string> = Readonly<Record<Name, string | null>>;
type Lists<Name extends string> = Readonly<Record<Name, readonly string[]>>;

export interface ExportedKey
  extends
    Texts<'id' | 'name' | 'hint' | 'status' | 'environment' | 'ownerId' | 'parentId'>,
    Texts<'createdAt' | 'rotatedAt' | 'expiresAt' | 'revokedAt' | 'lastUsedAt'>,
    Lists<'scopes' | 'roles' | 'allowedFields' | 'allowedIps'> {
  readonly resources: readonly object[];
  readonly requireSignature: boolean;
  readonly rateLimits: readonly Limit[];
  readonly costLimits: readonly Limit[];
  readonly maxCost: number | null;
  readonly credits: { remaining: number; refillAmount: number | null; refillInterval: string | null } | null;
  readonly metadata: object | null;
}

export const exportSelection = `id name hint environment ownerId parentId status scopes roles resources { type ids }
  allowedFields allowedIps requireSignature rateLimits { limit windowSeconds }
  credits { remaining refillAmount refillInterval } metadata createdAt rotatedAt expiresAt revokedAt lastUsedAt
  costLimits { limit windowSeconds } maxCost`;

/** Without it, Excel reads CSV in the system's code page. */
export const byteOrderMark = '\ufeff';

const largerUnits = [
  ['d', 86_400],
  ['h', 3600],
  ['m', 60],
] as const;

export function showRateLimits(limits: readonly Limit[]): string {
  const shown = limits.map(({ limit, windowSeconds }) => {
    const [unit, seconds] = largerUnits.find(([, size]) => windowSeconds % size === 0) ?? ['s', 1];
    return `${limit}/${windowSeconds / seconds}${unit}`;
  });
  return shown.join(' ') || 'unlimited';
}

/** The names and notations are those that `keys import` reads. */
const columns: Record<string, (key: ExportedKey) => string | number | boolean | null | undefined> = {
  id: (key) => key.id,
  name: (key) => key.name,
  hint: (key) => key.hint,
  status: (key) => key.status,
  environment: (key) => key.environment,
  ownerId: (key) => key.ownerId,
  parentId: (key) => key.parentId,
  scopes: (key) => key.scopes.join(' '),
  roles: (key) => key.roles.join(', '),
  resources: (key) => (key.resources.length > 0 ? JSON.stringify(key.resources) : null),
  allowedFields: (key) => key.allowedFields.join(' '),
  allowedIps: (key) => key.allowedIps.join(' '),
  requireSignature: (key) => key.requireSignature,
  rateLimits: (key) => showRateLimits(key.rateLimits),
  credits: (key) => key.credits?.remaining,
  refillAmount: (key) => key.credits?.refillAmount,
  refillInterval: (key) => key.credits?.refillInterval,
  metadata: (key) => key.metadata && JSON.stringify(key.metadata),
  createdAt: (key) => key.createdAt,
  rotatedAt: (key) => key.rotatedAt,
  expiresAt: (key) => key.expiresAt,
  revokedAt: (key) => key.revokedAt,
  lastUsedAt: (key) => key.lastUsedAt,
  costLimits: (key) => (key.costLimits.length > 0 ? showRateLimits(key.costLimits) : null),
  maxCost: (key) => key.maxCost,
};

/** After a semicolon too, since that starts a cell where spreadsheets take it for the separator. */
const formulaStart = /(?<=^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

function toCell(text: string): string {
  const defused = text.replace(formulaStart, "'");
  return /[",;]|^\s|\s$/.test(defused) ? `"${defused.replaceAll('"', '""')}"` : defused;
}

export function toCsvLines(keys: readonly ExportedKey[]): string[] {
  const readers = Object.values(columns);
  const rows = keys.map((key) => readers.map((read) => toCell(String(read(key) ?? ''))).join(','));
  return [Object.keys(columns).join(','), ...rows];
}
