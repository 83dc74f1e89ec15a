import type { AuditEvent } from '../api/types.js';
import { formatCount, formatSpan, formatTime } from '../wording.js';

type Tone = 'good' | 'neutral' | 'warning' | 'danger';

export const eventKinds = new Map<string, readonly [label: string, tone: Tone]>([
  ['key.created', ['Key created', 'good']],
  ['key.imported', ['Key imported', 'good']],
  ['key.updated', ['Key changed', 'neutral']],
  ['key.rotated', ['Key rotated', 'neutral']],
  ['key.grace_ended', ['Grace ended', 'neutral']],
  ['key.signing_secret_rotated', ['Signing secret rotated', 'neutral']],
  ['key.credits_adjusted', ['Credits adjusted', 'neutral']],
  ['key.revoked', ['Key revoked', 'danger']],
  ['key.deleted', ['Key deleted', 'danger']],
  ['key.expiring', ['Key expires soon', 'warning']],
  ['key.expired', ['Key expired', 'danger']],
  ['credits.low', ['Credits low', 'warning']],
  ['credits.exhausted', ['Credits used up', 'danger']],
  ['owner.updated', ['Owner changed', 'neutral']],
  ['owner.credits_adjusted', ["Owner's credits adjusted", 'neutral']],
  ['token.created', ['Token created', 'neutral']],
  ['token.revoked', ['Token revoked', 'danger']],
  ['access.paused', ['Access paused', 'danger']],
  ['access.resumed', ['Access resumed', 'good']],
  ['request.denied', ['Request denied', 'warning']],
  ['address.locked', ['Address locked', 'warning']],
]);

/** The gist of an event's details, in a few words. */
export function gistOf({ type, details }: AuditEvent): string {
  const { code, field, requiredScopes, enforced, reason, after, graceSeconds, by, seconds, scopes } =
    details ?? {};
  if (typeof code === 'string') {
    const where = typeof field === 'string' ? ` on ${field}` : '';
    const needs = Array.isArray(requiredScopes) ? `, needs ${requiredScopes.join(', ')}` : '';
    return `${code}${where}${needs}${enforced === false ? ' (logged only)' : ''}`;
  }
  const { remaining, expiresAt } =
    type.startsWith('credits.') || type.startsWith('key.expir') ? (details ?? {}) : {};
  if (typeof remaining === 'number') return `${formatCount(remaining)} left`;
  if (typeof expiresAt === 'string') return formatTime(expiresAt);
  if (typeof reason === 'string') return reason;
  if (typeof after === 'object' && after !== null) {
    return Object.entries(after)
      .map(([name, value]) => (name !== 'enabled' ? name : value ? 'enabled' : 'disabled'))
      .join(', ');
  }
  if (typeof graceSeconds === 'number')
    return graceSeconds > 0 ? `${formatSpan(graceSeconds)} of grace` : 'No grace';
  if (typeof by === 'number') return `${by > 0 ? '+' : ''}${formatCount(by)}`;
  if (typeof seconds === 'number') return `For ${formatSpan(Math.ceil(seconds))}`;
  return Array.isArray(scopes) ? scopes.join(', ') : '';
}
