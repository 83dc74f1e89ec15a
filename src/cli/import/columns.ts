import { at } from '../failure.js';

/** Each column, with the other names that it goes by. Letter case, spaces and punctuation do not count. */
const otherNames = {
  key: ['apikey', 'keytext'],
  sha256: ['hash', 'keyhash', 'sha256hash'],
  sha512: ['sha512hash'],
  name: ['keyname'],
  ownerId: ['owner'],
  environment: ['env'],
  format: [],
  scopes: ['scope'],
  roles: ['role'],
  resources: ['resource'],
  allowedFields: [],
  allowedIps: ['allowedip'],
  requireSignature: [],
  rateLimits: ['ratelimit'],
  costLimits: ['costlimit'],
  maxCost: [],
  credits: [],
  refillAmount: [],
  refillInterval: [],
  metadata: [],
  expiresAt: ['expires', 'expireson', 'expiry', 'expirydate', 'expiration', 'expirationdate'],
  status: [],
  enabled: ['active', 'isactive'],
  revokedAt: [
    'revoked',
    'isrevoked',
    'revokedon',
    'deleted',
    'isdeleted',
    'deletedat',
    'deletedatm',
    'deletedon',
    'disabled',
    'isdisabled',
    'disabledat',
  ],
} as const;

export type Column = keyof typeof otherNames;

export type Values = Partial<Record<Column, unknown>>;

export function column<T>(values: Values, name: Column, read: (value: unknown) => T): T | undefined {
  return values[name] === undefined ? undefined : at(name, () => read(values[name]));
}

/** Columns that cannot restrict a key. */
const remarks =
  /^(?:id|v|keyid|hint|notes?|comments?|remarks?|description|(?:created|updated|rotated|lastused)(?:at|on|by)?)$/;

/** An entry of a file, before its values are read. */
export interface Row {
  /** Where the user's editor shows it, such as `row 7`. */
  readonly place: string;
  readonly cells: readonly (readonly [heading: string, value: unknown])[];
  /** Why its cells cannot be told apart. */
  readonly problem?: string;
}

export function simplify(heading: string): string {
  return heading
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

const byName = new Map(
  (Object.keys(otherNames) as Column[]).flatMap((column) =>
    [simplify(column), ...otherNames[column]].map((name) => [name, column] as const),
  ),
);

export function columnOf(heading: string): Column | 'remark' | undefined {
  const name = simplify(heading);
  return byName.get(name) ?? (remarks.test(name) ? 'remark' : undefined);
}
