import { eventTypes } from '../activity/event-types.js';
import { Failure } from './failure.js';

const lettersOf = (text: string): string => text.toLowerCase().replace(/[\s._-]/g, '');

/** A type, or the part after its dot, where `revoked` means `key.revoked`. A misspelt one must not look like a quiet audit trail. */
export function readEventType(text: string): string {
  const given = lettersOf(text);
  const found = eventTypes.find((type) => [type, type.replace(/^\w+\./, '')].map(lettersOf).includes(given));
  if (!found) throw new Failure(`must be one of ${eventTypes.join(', ')}`);
  return found;
}
