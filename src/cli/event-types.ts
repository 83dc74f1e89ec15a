import type { ApiKeyEventType } from '../activity/events.js';
import { Failure } from './failure.js';

/** A key's events come first, so that `revoked` means `key.revoked`. */
const types = Object.keys({
  'key.created': true,
  'key.imported': true,
  'key.updated': true,
  'key.rotated': true,
  'key.grace_ended': true,
  'key.signing_secret_rotated': true,
  'key.credits_adjusted': true,
  'key.revoked': true,
  'key.deleted': true,
  'owner.updated': true,
  'owner.credits_adjusted': true,
  'token.created': true,
  'token.revoked': true,
  'access.paused': true,
  'access.resumed': true,
  'request.denied': true,
  'address.locked': true,
} satisfies Record<ApiKeyEventType, true>);

const lettersOf = (text: string): string => text.toLowerCase().replace(/[\s._-]/g, '');

/** A type, or the part after its dot. A misspelt one must not look like a quiet audit trail. */
export function readEventType(text: string): string {
  const given = lettersOf(text);
  const found = types.find((type) => [type, type.replace(/^\w+\./, '')].map(lettersOf).includes(given));
  if (!found) throw new Failure(`must be one of ${types.join(', ')}`);
  return found;
}
