import { z } from 'zod';
import { badInput, parseWith } from '../errors.js';
import { type Actor, visibleOwner } from '../keys/actor.js';
import type { EventRecord } from '../keys/dependencies.js';
import { filterValue, idSchema, timeSchema } from '../keys/inputs.js';
import { type Page, type PageOptions, positionAt, readPage } from '../keys/position.js';
import type { Reading } from '../keys/read.js';
import type { ActivityStore } from './store.js';

export interface ApiKeyEvent {
  readonly id: string;
  readonly at: Date;
  readonly type: string;
  readonly keyId: string | null;
  readonly ownerId: string | null;
  readonly actorKeyId: string | null;
  readonly actorUserId: string | null;
  readonly ip: string | null;
  readonly userAgent: string | null;
  readonly details: Readonly<Record<string, unknown>> | null;
}

export interface ListEventsOptions extends PageOptions {
  filter?: {
    keyId?: string | null;
    ownerId?: string | null;
    type?: string | null;
    since?: Date | string | null;
    until?: Date | string | null;
  } | null;
}

const filterSchema = z.strictObject({
  keyId: filterValue(idSchema),
  ownerId: filterValue(idSchema),
  type: filterValue(idSchema),
  since: filterValue(timeSchema),
  until: filterValue(timeSchema),
});

export function toApiKeyEvent({
  id,
  at,
  type,
  keyId,
  ownerId,
  actorKeyId,
  actorUserId,
  ip,
  userAgent,
  details,
}: EventRecord): ApiKeyEvent {
  const parsed = details === null ? null : (JSON.parse(details) as Record<string, unknown>);
  return {
    id,
    at: new Date(at),
    type,
    keyId,
    ownerId,
    actorKeyId,
    actorUserId: actorUserId ?? null,
    ip,
    userAgent,
    details: parsed,
  };
}

export async function listEvents(
  store: ActivityStore,
  actor: Actor,
  options: ListEventsOptions,
  { omitDetails, meter }: Reading,
): Promise<Page<ApiKeyEvent>> {
  const filter = parseWith(filterSchema, options.filter ?? {}, badInput, ['filter']);
  const { keyId, type, since, until } = filter;
  const ownerId = visibleOwner(actor, filter.ownerId);
  const from = positionAt(since ?? 0);
  const end = positionAt(until ?? Number.MAX_SAFE_INTEGER);
  const { nodes, pageInfo } = await readPage(
    options,
    async (cursor, limit) =>
      ownerId === false
        ? []
        : store.listEvents({
            keyId,
            ownerId,
            type,
            from,
            before: cursor !== null && cursor < end ? cursor : end,
            limit,
            omitDetails,
          }),
    (event) => event.id,
    meter,
  );
  return { nodes: nodes.map(toApiKeyEvent), pageInfo };
}
