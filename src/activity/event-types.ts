const changes = [
  'key.created',
  'key.imported',
  'key.updated',
  'key.rotated',
  'key.grace_ended',
  'key.signing_secret_rotated',
  'key.credits_adjusted',
  'key.revoked',
  'key.deleted',
  'owner.updated',
  'owner.credits_adjusted',
  'token.revoked',
  'access.paused',
  'access.resumed',
] as const;

const warnings = ['key.expiring', 'key.expired', 'credits.low', 'credits.exhausted'] as const;

/** Callers can cause these at will, so only a sample of them is stored. */
const sampled = ['token.created', 'request.denied', 'address.locked'] as const;

export const changesAndWarnings = [...changes, ...warnings];

/** A key's events come first. */
export const eventTypes = [...changesAndWarnings, ...sampled];

export type ApiKeyEventType = (typeof eventTypes)[number];
