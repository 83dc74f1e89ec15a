import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Owner } from '../api/types.js';
import { EventList } from '../events/event-list.js';
import { KeyTable } from '../keys/key-table.js';
import { UsageCard } from '../usage/usage-card.js';
import { holds } from '../rights.js';
import { useSession } from '../session.js';
import { Icon } from '../ui/icon.js';
import { Empty, NotLoaded, Paged } from '../ui/states.js';
import { useLoad, usePages } from '../ui/use-load.js';
import { OwnerForm, SuspendDialog } from './owner-dialogs.js';
import { PlanCard } from './plan-card.js';
import { OwnerNotices } from './terms.js';

function OwnerActions({ owner }: { owner: Owner }): JSX.Element {
  // The owner as it was on opening, so that a refresh cannot change what a dialog is about to do.
  const [open, setOpen] = useState<{ Dialog: typeof OwnerForm; owner: Owner } | null>(null);
  return (
    <div class="actions">
      <button class="button" onClick={() => setOpen({ Dialog: OwnerForm, owner })}>
        <Icon name="edit" />
        Edit
      </button>
      <button
        class={owner.enabled ? 'button risky' : 'button'}
        onClick={() => setOpen({ Dialog: SuspendDialog, owner })}
      >
        <Icon name={owner.enabled ? 'pause' : 'play'} />
        {owner.enabled ? 'Suspend' : 'Resume'}
      </button>
      {open && <open.Dialog owner={open.owner} onClose={() => setOpen(null)} />}
    </div>
  );
}

function OwnerKeys({ ownerId }: { ownerId: string }): JSX.Element {
  const { api } = useSession();
  const pages = usePages((after) => api.keys({ ownerId }, after), [ownerId]);
  return (
    <section class="card" aria-label="Keys">
      <header>
        <h2>Keys</h2>
      </header>
      <Paged
        what="the keys"
        pages={pages}
        empty={<Empty icon="key" title="No keys" text="This owner has none." />}
      >
        {(keys) => <KeyTable keys={keys} showsOwner={false} />}
      </Paged>
    </section>
  );
}

function OwnerEvents({ ownerId }: { ownerId: string }): JSX.Element {
  const empty = (
    <Empty icon="list" title="No events" text="Changes to the plan and the limits appear here." />
  );
  return (
    <section class="card history" aria-label="Changes">
      <header>
        <h2>Changes</h2>
      </header>
      <EventList filter={{ ownerId, type: 'owner.updated' }} pageSize={10} showsKey={false} empty={empty} />
    </section>
  );
}

/** An operator's view of any owner, and a customer's of their own. */
export function OwnerPage({ id }: { id: string }): JSX.Element {
  const { api, caller } = useSession();
  const { data: owner, problem } = useLoad(() => api.owner(id), [id]);
  const isOperator = caller.key.ownerId === null;
  const back = isOperator && (
    <a class="back" href="#/owners">
      <Icon name="back" />
      All owners
    </a>
  );
  if (!owner) {
    return (
      <>
        {back}
        <NotLoaded
          noun="owner"
          problem={problem}
          isAbsent={owner === null}
          whyAbsent="No key names it, and it has no settings."
        />
      </>
    );
  }
  return (
    <>
      {back}
      <header class="heading">
        <div>
          <h1>
            <bdi>{owner.name ?? owner.id}</bdi>
          </h1>
          <p class="muted">
            {isOperator ? (
              <bdi class="mono">{owner.id}</bdi>
            ) : (
              'Your plan, and what all your keys have used of it.'
            )}
          </p>
        </div>
        {holds(caller, 'keys:admin') && <OwnerActions owner={owner} />}
      </header>
      <div class="columns">
        <div class="stack">
          <OwnerNotices owner={owner} />
          <UsageCard
            load={(...period) => api.ownerUsage(id, ...period)}
            showsCredits={owner.credits !== null}
          />
          {isOperator && <OwnerKeys ownerId={id} />}
          {holds(caller, 'audit:read') && <OwnerEvents ownerId={id} />}
        </div>
        <div class="stack">
          <PlanCard owner={owner} />
        </div>
      </div>
    </>
  );
}
