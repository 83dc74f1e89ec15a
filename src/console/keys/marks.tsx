import type { JSX } from 'preact';
import type { KeySummary, Status } from '../api/types.js';
import { expiryMs, isStored } from '../rights.js';
import { dayMs, formatRelative, plural } from '../wording.js';

export const attentionDays = { expiring: 14, unused: 30, unrotated: 90 };

const statusLabels = { ACTIVE: 'Active', DISABLED: 'Disabled', EXPIRED: 'Expired', REVOKED: 'Revoked' };

function marksOf(key: KeySummary): string[] {
  if (key.status !== 'ACTIVE' || !isStored(key)) return [];
  const now = Date.now();
  const daysSince = (time: string | null): number =>
    Math.floor((now - Date.parse(time ?? key.createdAt)) / dayMs);
  const idleDays = daysSince(key.lastUsedAt);
  const ageDays = daysSince(key.rotatedAt);
  const marks = [];
  if (key.graceEndsAt !== null) marks.push(`Old key stops ${formatRelative(key.graceEndsAt)}`);
  if (key.expiresAt !== null && expiryMs(key) < now + attentionDays.expiring * dayMs)
    marks.push(`Expires ${formatRelative(key.expiresAt)}`);
  if (idleDays >= attentionDays.unused) marks.push(`Unused for ${plural(idleDays, 'day')}`);
  if (ageDays >= attentionDays.unrotated) marks.push(`Not rotated for ${plural(ageDays, 'day')}`);
  return marks;
}

function StatusBadge({ status }: { status: Status }): JSX.Element {
  return <span class={`badge status ${status.toLowerCase()}`}>{statusLabels[status]}</span>;
}

/** A key's status, and whatever about it needs attention. */
export function Marks({ apiKey }: { apiKey: KeySummary }): JSX.Element {
  return (
    <span class="chips">
      <StatusBadge status={apiKey.status} />
      {marksOf(apiKey).map((mark) => (
        <span key={mark} class="badge warning">
          {mark}
        </span>
      ))}
    </span>
  );
}
