import type { ApiKeyEvent } from '../index.js';
import { connect, readPages } from './api.js';
import { readEventType } from './event-types.js';
import { Failure } from './failure.js';
import { ago, flag, type PageFlags, readId, readLimit } from './flags.js';
import { fetchKey } from './key-view.js';
import { fetchOwner } from './owners.js';
import { type OutputFlags, print, remark, shorten, showTime, table } from './terminal.js';

interface PeriodFlags {
  readonly since?: string;
  readonly until?: string;
}

export type EventsFlags = OutputFlags &
  PageFlags &
  PeriodFlags & { keyId?: string; owner?: string; type?: string };
export type UsageFlags = OutputFlags & PeriodFlags & { by: 'hour' | 'day'; owner?: string };

type Event = Omit<ApiKeyEvent, 'at'> & { at: string };
const counts = ['allowed', 'denied', 'rateLimited', 'creditsSpent'] as const;
type Usage = { start: string } & Record<(typeof counts)[number], number>;

function readPeriod({ since, until }: PeriodFlags): Record<string, string | undefined> {
  return { since: flag('--since', since, ago), until: flag('--until', until, ago) };
}

function showDetails({ details }: Event): string {
  const pairs = Object.entries(details ?? {}).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  return shorten(pairs.filter((pair) => !/^\w+=(?:null|false|\[\])$/.test(pair)).join(' '), 100);
}

export async function events(flags: EventsFlags): Promise<void> {
  const filter = {
    keyId: flag('--key-id', flags.keyId, readId),
    ownerId: flags.owner,
    type: flag('--type', flags.type, readEventType),
    ...readPeriod(flags),
  };
  const selection = 'id at type keyId ownerId actorKeyId actorUserId ip userAgent details';
  const connection = { field: 'apiKeyEvents', filterType: 'ApiKeyEventFilter', selection };
  const { nodes, hasMore } = await readPages<Event>(connect(), connection, filter, readLimit(flags));
  const rows = nodes.map((event) => {
    const time = `${event.at.slice(0, 19).replace('T', ' ')}Z`;
    const subject = event.keyId ?? (event.ownerId && `owner ${shorten(event.ownerId, 24)}`);
    const actor = event.actorKeyId ?? (event.actorUserId && `user ${shorten(event.actorUserId, 24)}`);
    return [time, event.type, subject, actor, event.ip, showDetails(event)];
  });
  print(flags, nodes, () =>
    rows.length > 0
      ? table([['TIME', 'TYPE', 'KEY', 'BY', 'ADDRESS', 'DETAILS'], ...rows])
      : ['No events match.'],
  );
  if (hasMore) remark('More events match. Add --all, or raise --limit.');
}

function usageTable(usage: readonly Usage[], { by }: UsageFlags): string[] {
  return table([
    [by.toUpperCase(), 'ALLOWED', 'DENIED', 'RATE LIMITED', 'CREDITS SPENT'],
    ...usage.map((row) => [
      by === 'day' ? row.start.slice(0, 10) : showTime(row.start),
      ...counts.map((count) => row[count]),
    ]),
    ['Total', ...counts.map((count) => usage.reduce((sum, row) => sum + row[count], 0))],
  ]);
}

export async function usage(id: string | undefined, flags: UsageFlags): Promise<void> {
  const period = Object.entries(readPeriod(flags)).map(
    ([name, time]) => `${name}: ${JSON.stringify(time ?? null)}`,
  );
  const selection = `usage(interval: ${flags.by.toUpperCase()}, ${period.join(', ')}) { start ${counts.join(' ')} }`;
  if (id !== undefined && flags.owner !== undefined)
    throw new Failure("Give a key's id or --owner, and not both.");
  const holder = flags.owner === undefined ? 'key' : 'owner';
  const { usage: rows } = await (holder === 'key' ? fetchKey : fetchOwner)<{ usage: Usage[] }>(
    connect(),
    id ?? flags.owner,
    selection,
  );
  print(flags, rows, () =>
    rows.length > 0
      ? usageTable(rows, flags)
      : [
          holder === 'key'
            ? 'The key was not used in this period.'
            : 'No key of the owner was used in this period.',
        ],
  );
}
