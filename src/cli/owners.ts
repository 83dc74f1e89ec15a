import { showRateLimits } from '../display/key-export.js';
import type { ApiKeyOwner } from '../index.js';
import { type Api, connect, readPages } from './api.js';
import { Failure } from './failure.js';
import {
  flag,
  type PageFlags,
  readAddedCredits,
  readLimit,
  readSettings,
  type SettingFlags,
} from './flags.js';
import { showCredits } from './key-view.js';
import { readWords } from './notation.js';
import { confirm, type ConfirmFlags } from './prompts.js';
import { type Cell, type OutputFlags, print, remark, shorten, table } from './terminal.js';

export type ListFlags = OutputFlags & PageFlags & { search?: string; plan?: string };
export type ShowFlags = OutputFlags;
export type UpdateFlags = OutputFlags &
  ConfirmFlags &
  SettingFlags & {
    plan?: string;
    clear?: string[];
    addCredits?: string;
    enable?: boolean;
    disable?: boolean;
  };

const ownerSelection = `id name plan enabled scopes maxKeys activeKeys rateLimits { limit windowSeconds }
  costLimits { limit windowSeconds } maxCost credits { remaining refillAmount refillInterval } ownSettings metadata`;

const clearable = new Map([
  ['name', 'name'],
  ['plan', 'plan'],
  ['rate-limits', 'rateLimits'],
  ['cost-limits', 'costLimits'],
  ['max-cost', 'maxCost'],
  ['credits', 'credits'],
  ['metadata', 'metadata'],
]);

/** The owner with this id, or the calling key's. */
export async function fetchOwner<T = ApiKeyOwner>(
  api: Api,
  id: string | undefined,
  selection = ownerSelection,
): Promise<T> {
  const owner = await api<T | null>(`query ($id: ID) { apiKeyOwner(id: $id) { ${selection} } }`, { id });
  if (!owner) throw new Failure('No key or setting has this owner.', 'notFound');
  return owner;
}

const showStatus = ({ enabled }: ApiKeyOwner): string => (enabled ? 'active' : 'suspended');
const showKeys = ({ activeKeys, maxKeys }: ApiKeyOwner): string =>
  `${activeKeys}${maxKeys === null ? '' : ` of ${maxKeys}`}`;

function ownerDetails(owner: ApiKeyOwner): string[] {
  const isOwn = (setting: string): boolean => owner.ownSettings.includes(setting);
  const source = (setting: string): string => (isOwn(setting) ? '' : " (the plan's)");
  const limits = (setting: 'rateLimits' | 'costLimits'): Cell =>
    owner[setting].length > 0 || isOwn(setting) ? showRateLimits(owner[setting]) + source(setting) : null;
  const rows: [string, Cell][] = [
    ['Id', owner.id],
    ['Name', owner.name],
    ['Status', showStatus(owner)],
    ['Plan', owner.plan === null ? 'none' : owner.plan + (isOwn('plan') ? '' : ' (the default)')],
    ['Keys', showKeys(owner)],
    ['Scopes', owner.scopes && (owner.scopes.join(' ') || 'none')],
    ['Rate limits', limits('rateLimits')],
    ['Cost limits', limits('costLimits')],
    ['Max cost', owner.maxCost && owner.maxCost + source('maxCost')],
    ['Credits', owner.credits && showCredits(owner.credits) + source('credits')],
    ['Metadata', owner.metadata && JSON.stringify(owner.metadata)],
  ];
  return table(rows.filter(([, value]) => value));
}

export async function list(flags: ListFlags): Promise<void> {
  const connection = { field: 'apiKeyOwners', filterType: 'ApiKeyOwnerFilter', selection: ownerSelection };
  const filter = { search: flags.search, plan: flags.plan };
  const { nodes, hasMore } = await readPages<ApiKeyOwner>(connect(), connection, filter, readLimit(flags));
  const rows = nodes.map((owner) => [
    owner.id,
    owner.name && shorten(owner.name, 32),
    owner.plan,
    showStatus(owner),
    showKeys(owner),
    owner.credits?.remaining ?? null,
  ]);
  print(flags, nodes, () =>
    rows.length > 0
      ? table([['ID', 'NAME', 'PLAN', 'STATUS', 'KEYS', 'CREDITS'], ...rows])
      : ['No owners match.'],
  );
  if (hasMore) remark('More owners match. Add --all, or raise --limit.');
}

export async function show(id: string | undefined, flags: ShowFlags): Promise<void> {
  const owner = await fetchOwner(connect(), id);
  print(flags, owner, () => ownerDetails(owner));
}

function readChanges(flags: UpdateFlags): Record<string, unknown> {
  const enabled = flags.disable ? false : flags.enable;
  const input: Record<string, unknown> = { ...readSettings(flags), plan: flags.plan, enabled };
  for (const name of flag('--clear', flags.clear, readWords) ?? []) {
    const setting = clearable.get(name);
    if (!setting) throw new Failure(`--clear: must be among ${[...clearable.keys()].join(', ')}`);
    if (input[setting] != null) throw new Failure(`--clear: ${name} is also being set`);
    input[setting] = null;
  }
  return Object.fromEntries(Object.entries(input).filter(([, value]) => value !== undefined));
}

export async function update(id: string, flags: UpdateFlags): Promise<void> {
  const input = readChanges(flags);
  const by = readAddedCredits(flags.addCredits, Object.keys(input).length > 0, 'owners');
  const api = connect();
  if (flags.disable)
    await confirm(
      flags,
      () => `Suspend the owner ${JSON.stringify(id)}? All its keys stop at once.`,
      "This stops all of the owner's keys",
    );
  const owner = await (by === undefined
    ? api<ApiKeyOwner>(
        `mutation ($id: ID!, $input: UpdateApiKeyOwnerInput!) { updateApiKeyOwner(id: $id, input: $input) { ${ownerSelection} } }`,
        { id, input },
      )
    : api<ApiKeyOwner>(
        `mutation ($id: ID!, $by: Int!) { adjustApiKeyOwnerCredits(id: $id, by: $by) { ${ownerSelection} } }`,
        { id, by },
      ));
  print(flags, owner, () => ownerDetails(owner));
  // Any id is an owner, so a misspelt one must not look like a customer that has been stopped.
  if (owner.activeKeys === 0) remark('This owner has no active keys. Check the id if you expected some.');
}
