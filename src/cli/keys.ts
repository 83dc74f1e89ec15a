import { importedHashesOf } from '../keys/format.js';
import { type Api, connect, Refused } from './api.js';
import { Failure } from './failure.js';
import {
  type FilterFlags,
  flag,
  type PageFlags,
  readAddedCredits,
  readFilter,
  readId,
  readLimit,
  readSettings,
  type SettingFlags,
} from './flags.js';
import {
  fetchKey,
  fetchKeys,
  type Key,
  keyDetails,
  keySelection,
  keyTable,
  nameKey,
  nameSelection,
  tableSelection,
} from './key-view.js';
import { readCount, readDuration, readWords } from './notation.js';
import { confirm, type ConfirmFlags, readKeyText } from './prompts.js';
import { counted, type OutputFlags, print, remark, table } from './terminal.js';
import { warnOfUnknownNames } from './warnings.js';

export type CreateFlags = OutputFlags &
  SettingFlags & { owner?: string; environment?: string; format?: string };
export type ListFlags = OutputFlags & FilterFlags & PageFlags;
export type ShowFlags = OutputFlags & { unusedFor: string };
export type UpdateFlags = OutputFlags &
  SettingFlags & {
    enable?: boolean;
    disable?: boolean;
    clear?: string[];
    addCredits?: string;
    ifRevision?: string;
  };
export type FinalFlags = OutputFlags & ConfirmFlags;
export type RotateFlags = FinalFlags & { grace?: string; signingSecret?: boolean };
export type RevokeFlags = FinalFlags & { stdin?: boolean; owner?: string; reason?: string };

interface Issued {
  key: string;
  signingSecret: string;
  apiKey: Key;
}

const needsBalance = '--refill: needs --credits, the balance to start from';
const issuedSelection = `key signingSecret apiKey { ${keySelection} }`;

function printIssued(flags: OutputFlags, issued: Issued): void {
  print(flags, issued, () => [
    ...keyDetails(issued.apiKey),
    '',
    ...table([
      ['Key', issued.key],
      ['Signing secret', issued.signingSecret],
    ]),
    '',
    'Store the key and its signing secret now. They are shown only this once.',
  ]);
}

/** For a question. A caller that may write keys but not read them is asked without the name. */
async function describe(api: Api, id: string): Promise<string> {
  try {
    return nameKey(await fetchKey(api, id, nameSelection));
  } catch (error) {
    if (error instanceof Failure && error.kind === 'denied') return 'this key';
    throw error;
  }
}

export async function create(flags: CreateFlags): Promise<void> {
  const { owner: ownerId, environment, format } = flags;
  if (flags.refill !== undefined && flags.credits === undefined) throw new Failure(needsBalance);
  const settings = readSettings(flags);
  await warnOfUnknownNames(settings);
  const input = { ...settings, ownerId, environment, format };
  const query = `mutation ($input: CreateApiKeyInput!) { createApiKey(input: $input) { ${issuedSelection} } }`;
  printIssued(flags, await connect()(query, { input }));
}

export async function list(flags: ListFlags): Promise<void> {
  const selection = flags.json ? keySelection : tableSelection;
  const { nodes, hasMore } = await fetchKeys(connect(), readFilter(flags), readLimit(flags), selection);
  print(flags, nodes, () => (nodes.length > 0 ? keyTable(nodes) : ['No keys match.']));
  if (hasMore) remark('More keys match. Add --all, or raise --limit.');
}

export async function show(id: string | undefined, flags: ShowFlags): Promise<void> {
  const days = Math.ceil((flag('--unused-for', flags.unusedFor, readDuration) ?? 0) / 86_400);
  const selection = `${keySelection} unusedScopes(days: ${days})`;
  const key = await fetchKey<Key & { unusedScopes: string[] }>(connect(), id, selection);
  const unused = key.unusedScopes.join(' ');
  const isYounger = Date.now() - Date.parse(key.createdAt) < days * 86_400_000;
  const period = isYounger ? 'since the key was created' : `in ${counted(days, 'day')}`;
  print(flags, key, () => keyDetails(key, [['Unused scopes', unused && `${unused} (${period})`]]));
}

function readChanges(flags: UpdateFlags): Record<string, unknown> {
  const settings = readSettings(flags);
  const clearable = Object.keys(settings).filter((setting) => setting !== 'name');
  for (const word of flag('--clear', flags.clear, readWords) ?? []) {
    if (word === 'refill') {
      if (flags.refill !== undefined) throw new Failure('--clear: refill is also being set');
      if (settings.credits === undefined) settings.credits = {};
      continue;
    }
    const name = word
      .replace(/-(.)/g, (_, letter: string) => letter.toUpperCase())
      .replace(/^expires$/, '$&At');
    if (!clearable.includes(name))
      throw new Failure('--clear: name settings by their flags, such as allowed-ips');
    if (settings[name] != null) throw new Failure(`--clear: ${word} is also being set`);
    settings[name] = null;
  }
  return { ...settings, enabled: flags.disable ? false : flags.enable };
}

async function applyChanges(id: string, input: Record<string, unknown>, flags: UpdateFlags): Promise<Key> {
  const ifRevision = flag('--if-revision', flags.ifRevision, readCount);
  await warnOfUnknownNames(input);
  const query = `mutation ($id: ID!, $input: UpdateApiKeyInput!, $ifRevision: Int) {
    updateApiKey(id: $id, input: $input, ifRevision: $ifRevision) { ${keySelection} }
  }`;
  try {
    return await connect()<Key>(query, { id, input, ifRevision });
  } catch (error) {
    if (error instanceof Refused && error.input === 'credits.remaining' && flags.credits === undefined)
      throw new Failure(
        flags.refill === undefined ? '--clear: the key has no credits, and so no refill' : needsBalance,
      );
    throw error;
  }
}

export async function update(given: string, flags: UpdateFlags): Promise<void> {
  const id = readId(given);
  const input = readChanges(flags);
  const hasChanges = Object.values(input).some((value) => value !== undefined);
  const by = readAddedCredits(flags.addCredits, hasChanges, 'keys');
  if (by !== undefined && flags.ifRevision !== undefined)
    throw new Failure('--if-revision: a balance has no revision, so leave it out with --add-credits');
  const adjust = `mutation ($id: ID!, $by: Int!) { adjustApiKeyCredits(id: $id, by: $by) { ${keySelection} } }`;
  const key = hasChanges ? await applyChanges(id, input, flags) : await connect()<Key>(adjust, { id, by });
  print(flags, key, () => keyDetails(key));
}

async function rotateSigningSecret(api: Api, id: string, flags: RotateFlags): Promise<void> {
  await confirm(
    flags,
    async () =>
      `Replace the signing secret of ${await describe(api, id)}? The old one and its tokens stop at once.`,
  );
  const signingSecret = await api<string>('mutation ($id: ID!) { rotateApiKeySigningSecret(id: $id) }', {
    id,
  });
  print(flags, { signingSecret }, () => [
    `Signing secret  ${signingSecret}`,
    '',
    'It is shown only this once.',
  ]);
}

export async function rotate(given: string, flags: RotateFlags): Promise<void> {
  const [id, api] = [readId(given), connect()];
  if (flags.signingSecret) return rotateSigningSecret(api, id, flags);
  const graceSeconds = flag('--grace', flags.grace, readDuration) ?? 0;
  const end = graceSeconds === 0 ? 'at once' : `in ${flags.grace}`;
  await confirm(
    flags,
    async () => `Rotate ${await describe(api, id)}? Its present text stops working ${end}.`,
  );
  const query = `mutation ($id: ID!, $graceSeconds: Int!) {
    rotateApiKey(id: $id, graceSeconds: $graceSeconds) { ${issuedSelection} }
  }`;
  printIssued(flags, await api(query, { id, graceSeconds }));
}

export async function endGrace(given: string, flags: FinalFlags): Promise<void> {
  const [id, api] = [readId(given), connect()];
  await confirm(
    flags,
    async () => `Stop every old text of ${await describe(api, id)} now? This cannot be undone.`,
  );
  const selection = flags.json ? keySelection : nameSelection;
  const key = await api<Key>(`mutation ($id: ID!) { endApiKeyGrace(id: $id) { ${selection} } }`, { id });
  print(flags, key, () => [`No old text of ${nameKey(key)} works now.`]);
}

async function revokeOwner(api: Api, ownerId: string, flags: RevokeFlags): Promise<void> {
  await confirm(
    flags,
    () => `Revoke every key of the owner ${JSON.stringify(ownerId)}? This cannot be undone.`,
  );
  const query =
    'mutation ($ownerId: ID!, $reason: String) { revokeApiKeys(ownerId: $ownerId, reason: $reason) }';
  const revoked = await api<number>(query, { ownerId, reason: flags.reason });
  // A misspelt owner must not look like a leak that has been stopped.
  if (revoked === 0 && (await fetchKeys(api, { ownerId }, 1, 'id')).nodes.length === 0)
    throw new Failure('No key has this owner.', 'notFound');
  print(flags, { revoked }, () => [`Revoked ${counted(revoked, 'key')}.`]);
}

/** Only hashes leave this machine. */
async function findByText(api: Api): Promise<string> {
  for (const sha256 of importedHashesOf(await readKeyText())) {
    const [key] = (await fetchKeys(api, { sha256 }, 1, 'id')).nodes;
    if (key) return key.id;
  }
  throw new Failure(
    'No stored key has this text. It may have been rotated or deleted, or be a token, or a static key of the configuration.',
    'notFound',
  );
}

export async function revoke(given: string | undefined, flags: RevokeFlags): Promise<void> {
  if ([given, flags.stdin, flags.owner].filter((way) => way !== undefined).length !== 1)
    throw new Failure('Give exactly one of an id, --stdin and --owner.');
  const api = connect();
  if (flags.owner !== undefined) return revokeOwner(api, flags.owner, flags);
  const id = given === undefined || given === '-' ? await findByText(api) : readId(given);
  await confirm(flags, async () => `Revoke ${await describe(api, id)}? This cannot be undone.`);
  const selection = flags.json ? keySelection : nameSelection;
  const query = `mutation ($id: ID!, $reason: String) { revokeApiKey(id: $id, reason: $reason) { ${selection} } }`;
  const key = await api<Key>(query, { id, reason: flags.reason });
  print(flags, key, () => [`Revoked ${nameKey(key)}.`]);
}

export async function remove(given: string, flags: FinalFlags): Promise<void> {
  const [id, api] = [readId(given), connect()];
  await confirm(flags, async () => `Delete ${await describe(api, id)}? This cannot be undone.`);
  await api('mutation ($id: ID!) { deleteApiKey(id: $id) }', { id });
  print(flags, { id, deleted: true }, () => [`Deleted ${id}. Its audit events stay.`]);
}
