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
  readonly scope: string;
  readonly environment: string;
}

export const noFilter: Filter = { view: 'all', search: '', ownerId: '', scope: '', environment: '' };

const maxSearchLength = 256;
const inDays = (days: number): Date => new Date(Date.now() + days * dayMs);

function viewFilter(view: Filter['view']): Variables {
  if (view === 'all') return {};
  if (view === 'expiring') return { status: 'ACTIVE', expiresBefore: inDays(attentionDays.expiring) };
  if (view === 'unused') return { status: 'ACTIVE', unusedSince: inDays(-attentionDays.unused) };
  if (view === 'unrotated') return { status: 'ACTIVE', notRotatedSince: inDays(-attentionDays.unrotated) };
  return { status: view };
}

async function sha256Of(text: string): Promise<string> {
  const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(text));
  return btoa(String.fromCharCode(...new Uint8Array(digest)));
}

/** Text that may be a whole key is first looked up by its hash, whatever the other filters say. */
export async function findKeys(
  api: Operations,
  filter: Filter,
  after: string | null,
): Promise<Page<KeySummary>> {
  const search = filter.search.trim();
  if (after === null && isSecureContext && /^\S{16,}$/.test(search)) {
    const found = await api.keys({ sha256: await sha256Of(search) }, null);
    if (found.nodes.length > 0 || search.length > maxSearchLength) return found;
  }
  const typed = (['search', 'ownerId', 'scope', 'environment'] as const).map(
    (name) => [name, filter[name].trim() || null] as const,
  );
  return api.keys({ ...viewFilter(filter.view), ...Object.fromEntries(typed) }, after);
}
