import type { JSX } from 'preact';
import { anyCovers, builtInScopes } from '../../access/scopes.js';
import type { Owner } from '../api/types.js';
import { holds } from '../rights.js';
import { useSession } from '../session.js';
import { Notice } from '../ui/states.js';
import { useLoad } from '../ui/use-load.js';

/** For a page that is whole without it: null while it loads, if that fails, and for a caller who may not read it. */
export function useOwner(id: string | null): Owner | null {
  const { api, caller } = useSession();
  return useLoad(async () => (id && holds(caller, 'keys:read') ? api.owner(id) : null), [id]).data ?? null;
}

/** Says which of a key's scopes its owner's plan cuts short, if any. */
export function describeCeiling(owner: Owner | null, scopes: readonly string[]): string[] {
  const ceiling = owner?.scopes && [...owner.scopes, ...builtInScopes, 'keys:*', 'audit:*'];
  const beyond = ceiling ? scopes.filter((scope) => !anyCovers(ceiling, scope)) : [];
  if (beyond.length === 0) return [];
  return [
    `The ${owner?.plan} plan does not include all of ${beyond.join(', ')}. The key gets only what the plan allows.`,
  ];
}

export function OwnerNotices({
  owner,
  scopes = [],
}: {
  owner: Owner;
  scopes?: readonly string[];
}): JSX.Element {
  return (
    <>
      {!owner.enabled && (
        <Notice tone="warning">
          <bdi class="strong">{owner.name ?? owner.id}</bdi> is suspended, so all of its keys are refused.
        </Notice>
      )}
      {describeCeiling(owner, scopes).map((text) => (
        <Notice key={text}>{text}</Notice>
      ))}
    </>
  );
}
