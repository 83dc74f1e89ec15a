import type { ApiKeyEvent } from '../index.js';
import { connect, readPages } from './api.js';
import { readEventType } from './event-types.js';
import { flag, type PageFlags, type PeriodFlags, readId, readLimit, readPeriod } from './flags.js';
import { type OutputFlags, print, remark, shorten, table } from './terminal.js';

export type EventsFlags = OutputFlags &
  PageFlags &
  PeriodFlags & { keyId?: string; owner?: string; type?: string };

type Event = Omit<ApiKeyEvent, 'at'> & { at: string };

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
