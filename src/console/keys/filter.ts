import { idNamedBy } from '../../access/hint.js';
import type { Operations } from '../api/operations.js';
import type { KeySummary, Page, Variables } from '../api/types.js';
import { dayMs } from '../wording.js';
import { attentionDays } from './marks.js';

export const views = [
  ['all', 'All'],
  ['ACTIVE', 'Active'],
  ['expiring', 'Expiring soon'],
  ['unused', 'Unused'],
  ['unrotated', 'Rotation due'],
  ['DISABLED', 'Disabled'],
  ['EXPIRED', 'Expired'],
  ['REVOKED', 'Revoked'],
] as const;

export interface Filter {
  readonly view: (typeof views)[number][0];
  readonly search: string;
  readonly ownerId: string;
  readonly createdBy: string;
  readonly scope: string;
  readonly environment: string;
}

export const noFilter: Filter = {
  view: 'all',
  search: '',
  ownerId: '',
  createdBy: '',
  scope: '',
  environment: '',
};

const maxSearchLength = 256;
const inDays = (days: number): Date => new Date(Date.now() + days * dayMs);

function viewFilter(view: Filter['view']): Variables {
  if (view === 'all') return {};
  if (view === 'expiring') return { status: 'ACTIVE', expiresBefore: inDays(attentionDays.expiring) };
  if (view === 'unused') return { status: 'ACTIVE', unusedSince: inDays(-attentionDays.unused) };
  if (view === 'unrotated') return { status: 'ACTIVE', notRotatedSince: inDays(-attentionDays.unrotated) };
  return { status: view };
}

export function toApiFilter(filter: Filter): Variables {
  const typed = (['search', 'ownerId', 'createdBy', 'scope', 'environment'] as const).map(
    (name) => [name, filter[name].trim() || null] as const,
  );
  return { ...viewFilter(filter.view), ...Object.fromEntries(typed) };
}

/** The first 32 bytes, which is all that the store keeps of a SHA-512. */
async function hashOf(algorithm: 'SHA-256' | 'SHA-512', text: string): Promise<string> {
  const digest = await crypto.subtle.digest(algorithm, new TextEncoder().encode(text));
  return btoa(String.fromCharCode(...new Uint8Array(digest, 0, 32)));
}

/** As the server's `importedHashesOf`, which needs Node. */
function hashesOf(text: string): Promise<string[]> {
  const secret = /^[\w-]{1,64}\|(.+)$/.exec(text)?.[1];
  const parts = secret ? [text, secret] : [text];
  return Promise.all(parts.flatMap((part) => [hashOf('SHA-256', part), hashOf('SHA-512', part)]));
}

/** Hashes come first, since an imported key may look like an id. */
async function findExactly(api: Operations, text: string): Promise<KeySummary | null> {
  const mayBeKey = isSecureContext && /^\S{16,}$/.test(text);
  for (const sha256 of mayBeKey ? await hashesOf(text) : []) {
    const [key] = (await api.keys({ sha256 }, null)).nodes;
    if (key) return key;
  }
  const id = idNamedBy(text);
  return id === null ? null : api.summary(id);
}

/** A whole key, id or hint finds its key, whatever the other filters say. */
export async function findKeys(
  api: Operations,
  filter: Filter,
  after: string | null,
): Promise<Page<KeySummary>> {
  const search = filter.search.trim();
  const key = after === null ? await findExactly(api, search) : null;
  if (key || search.length > maxSearchLength)
    return { nodes: key ? [key] : [], pageInfo: { hasNextPage: false, endCursor: null } };
  return api.keys(toApiFilter(filter), after);
}
