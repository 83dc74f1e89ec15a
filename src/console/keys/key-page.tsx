import type { JSX } from 'preact';
import { KeyEvents } from '../events/event-list.js';
import { OwnerNotices, useOwner } from '../owners/terms.js';
import { holds, isStored } from '../rights.js';
import { useSession } from '../session.js';
import { Icon } from '../ui/icon.js';
import { Notice, NotLoaded } from '../ui/states.js';
import { useLoad } from '../ui/use-load.js';
import { ChildrenCard } from './children-card.js';
import { AccessCard, DetailsCard, LimitsCard } from './fact-cards.js';
import { KeyActions } from './key-actions.js';
import { Marks } from './marks.js';
import { UsageCard } from '../usage/usage-card.js';

export function KeyPage({ id }: { id: string }): JSX.Element {
  const { api, caller } = useSession();
  const isOwn = id === caller.key.id;
  const { data: key, problem } = useLoad(() => api.key(isOwn ? null : id), [id]);
  const owner = useOwner(key?.ownerId ?? null);
  const back = holds(caller, 'keys:read') && (
    <a class="back" href="#/keys">
      <Icon name="back" />
      All keys
    </a>
  );
  if (!key) {
    return (
      <>
        {back}
        <NotLoaded
          noun="key"
          problem={problem}
          isAbsent={key === null}
          whyAbsent="It was deleted, or you may not see it."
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
            <bdi>{key.name}</bdi>
          </h1>
          <p class="chips">
            <code class="muted">{key.hint}</code>
            <Marks apiKey={key} />
            {isOwn && <span class="badge accent">You</span>}
          </p>
        </div>
        <KeyActions apiKey={key} />
      </header>
      <div class="columns">
        <div class="stack">
          {owner && key.status !== 'REVOKED' && <OwnerNotices owner={owner} scopes={key.scopes} />}
          {isStored(key) ? (
            <UsageCard
              load={(...period) => api.usage(isOwn ? null : id, ...period)}
              showsCredits={key.credits !== null || !!owner?.credits}
            />
          ) : (
            <Notice>
              This key comes from the server's configuration. It is changed there, and has no usage here.
            </Notice>
          )}
          <AccessCard apiKey={key} />
          {holds(caller, 'keys:read') && key.ownerId !== null && key.parentId === null && (
            <ChildrenCard parentId={id} />
          )}
          {holds(caller, 'audit:read') && isStored(key) && <KeyEvents keyId={id} />}
        </div>
        <div class="stack">
          <LimitsCard apiKey={key} owner={owner} />
          <DetailsCard apiKey={key} />
        </div>
      </div>
    </>
  );
}
