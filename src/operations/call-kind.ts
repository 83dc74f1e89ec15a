import { hasScope } from '../access/grant.js';
import type { Caller } from '../authentication/caller.js';
import type { CallKind } from '../budget/bill.js';
import type { Variables } from './supplied.js';

const always = (): boolean => true;

function onlyDisables({ input }: Variables): boolean {
  const { enabled, ...others } = (input ?? {}) as Variables;
  return enabled === false && Object.keys(others).length === 0;
}

/** The management fields that find or stop keys, each with the arguments under which it does no more than that. */
const urgentFields = new Map<string, (args: Variables) => boolean>([
  ['currentApiKey', always],
  ['currentApiKeyAccess', always],
  ['apiKey', always],
  ['apiKeys', always],
  ['apiKeyCount', always],
  ['apiKeyEvents', always],
  ['apiKeyOwner', always],
  ['apiKeyOwners', always],
  ['apiAccessPaused', always],
  ['revokeApiKey', always],
  ['revokeApiKeys', always],
  ['revokeApiToken', always],
  ['deleteApiKey', always],
  ['endApiKeyGrace', always],
  ['rotateApiKeySigningSecret', always],
  ['rotateApiKey', ({ graceSeconds }) => graceSeconds === 0],
  ['updateApiKey', onlyDisables],
  ['updateApiKeyOwner', onlyDisables],
  ['setApiAccessPaused', ({ paused }) => paused === true],
]);
const urgentName = new RegExp(String.raw`\b(?:${[...urgentFields.keys()].join('|')})\b`);

export function makesOnlyOrdinaryCalls(caller: Caller | null): boolean {
  return !caller || !(hasScope(caller.grant, 'keys:write') || hasScope(caller.grant, 'keys:verify'));
}

/** For an operation whose root fields are all of the management API. */
export function callKindOf(
  caller: Caller,
  fields: readonly { name: string; args: () => Variables }[],
): CallKind {
  if (hasScope(caller.grant, 'keys:verify') && fields.every(({ name }) => name === 'verifyApiKey'))
    return 'free';
  const isUrgent = fields.every(({ name, args }) => urgentFields.get(name)?.(args()));
  return isUrgent && hasScope(caller.grant, 'keys:write') ? 'urgent' : 'ordinary';
}

/** A first guess, from text that has not been parsed yet. The bill corrects it before anything runs. */
export function likelyCallKind(caller: Caller | null, readText: () => string): CallKind {
  if (!caller || makesOnlyOrdinaryCalls(caller)) return 'ordinary';
  const text = readText();
  if (hasScope(caller.grant, 'keys:verify') && text.includes('verifyApiKey')) return 'free';
  return hasScope(caller.grant, 'keys:write') && urgentName.test(text) ? 'urgent' : 'ordinary';
}
