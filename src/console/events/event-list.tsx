import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import type { AuditEvent, Variables } from '../api/types.js';
import { holds, isStored } from '../rights.js';
import { keyLink } from '../route.js';
import { useSession } from '../session.js';
import { Icon } from '../ui/icon.js';
import { Empty, Paged } from '../ui/states.js';
import { Fact, Time } from '../ui/text.js';
import { usePages } from '../ui/use-load.js';
import { formatTime } from '../wording.js';
import { eventKinds, gistOf } from './describe.js';
import { EventDetails } from './event-details.js';

/** Null for a key that has been looked up and not found. */
type Names = Map<string, string | null>;

function Event({
  event,
  names,
  showsKey,
}: {
  event: AuditEvent;
  names: Names;
  showsKey: boolean;
}): JSX.Element {
  const [label, tone] = eventKinds.get(event.type) ?? [event.type, 'neutral'];
  const nameOf = (id: string | null): JSX.Element | null =>
    id === null ? null : names.get(id) ? <bdi>{names.get(id)}</bdi> : <code>{id}</code>;
  const keyFact = (title: string, id: string | null): JSX.Element | false =>
    id !== null && (
      <Fact label={title}>{names.get(id) ? <a href={keyLink(id)}>{nameOf(id)}</a> : nameOf(id)}</Fact>
    );
  return (
    <li>
      <details>
        <summary>
          <span class={`kind ${tone}`}>{label}</span>
          {showsKey && (
            <span class="subject clipped">{nameOf(event.keyId) ?? <bdi>{event.ownerId}</bdi>}</span>
          )}
          <bdi class="gist muted clipped">{gistOf(event)}</bdi>
          {showsKey && (
            <span class="actor muted clipped">
              {(event.actorKeyId ?? event.actorUserId) !== null ? (
                <>by {nameOf(event.actorKeyId) ?? <bdi>{event.actorUserId}</bdi>}</>
              ) : (
                event.ip && `from ${event.ip}`
              )}
            </span>
          )}
          <Time at={event.at} />
          <Icon name="forward" />
        </summary>
        <dl class="facts">
          <Fact label="Time">{formatTime(event.at)}</Fact>
          {showsKey && keyFact('Key', event.keyId)}
          {keyFact('By', event.actorKeyId)}
          {event.actorUserId !== null && (
            <Fact label="By the user">
              <bdi>{event.actorUserId}</bdi>
            </Fact>
          )}
          {event.ip !== null && <Fact label="Address">{event.ip}</Fact>}
          {event.userAgent !== null && (
            <Fact label="User agent">
              <bdi>{event.userAgent}</bdi>
            </Fact>
          )}
          {event.details && <EventDetails details={event.details} />}
        </dl>
      </details>
    </li>
  );
}

interface Props {
  readonly filter: Variables;
  /** At most 50: each event names two keys, and a document may have 100 aliases. */
  readonly pageSize: number;
  readonly showsKey: boolean;
  readonly empty: JSX.Element;
}

export function EventList({ filter, pageSize, showsKey, empty }: Props): JSX.Element {
  const { api, caller } = useSession();
  const names = useRef<Names>(new Map([[caller.key.id, caller.key.name]])).current;

  async function learnNames(events: readonly AuditEvent[]): Promise<void> {
    const mentioned = new Set(
      events.flatMap(({ keyId, actorKeyId }) => [showsKey ? keyId : null, actorKeyId]),
    );
    const ids = [...mentioned].filter(
      (id): id is string => id !== null && !names.has(id) && isStored({ id }),
    );
    // Without names the events still read, by id.
    const found = await api.names(ids).catch(() => null);
    if (found) for (const id of ids) names.set(id, found.get(id) ?? null);
  }

  const pages = usePages(
    async (after) => {
      const page = await api.events(filter, pageSize, after);
      if (holds(caller, 'keys:read')) await learnNames(page.nodes);
      return page;
    },
    [filter],
  );
  return (
    <Paged what="the events" pages={pages} empty={empty}>
      {(events) => (
        <ol class={showsKey ? 'events with-keys' : 'events'}>
          {events.map((event) => (
            <Event key={event.id} event={event} names={names} showsKey={showsKey} />
          ))}
        </ol>
      )}
    </Paged>
  );
}

export function KeyEvents({ keyId }: { keyId: string }): JSX.Element {
  return (
    <section class="card history" aria-label="Events">
      <header>
        <h2>Events</h2>
        <a href={`#/audit?${new URLSearchParams({ id: keyId })}`}>Open in the audit trail</a>
      </header>
      <EventList
        filter={{ keyId }}
        pageSize={10}
        showsKey={false}
        empty={
          <Empty
            icon="list"
            title="No events"
            text="Changes to this key and its refused requests appear here."
          />
        }
      />
    </section>
  );
}
