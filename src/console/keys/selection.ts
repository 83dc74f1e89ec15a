import { useEffect, useState } from 'preact/hooks';
import type { KeySummary } from '../api/types.js';
import { holds, reaches } from '../rights.js';
import { useSession } from '../session.js';

export interface Selection {
  /** The keys on show that the caller may stop. Its own is left out, so that a slip cannot lock it out. */
  readonly offered: readonly KeySummary[];
  readonly chosen: readonly KeySummary[];
  readonly set: (keys: readonly KeySummary[], isChosen: boolean) => void;
}

/** Only keys on show count as chosen, and other `inputs` empty the selection. */
export function useSelection(shown: readonly KeySummary[], inputs: readonly unknown[]): Selection {
  const { caller } = useSession();
  const [ids, setIds] = useState<readonly string[]>([]);
  useEffect(() => setIds([]), [JSON.stringify(inputs)]);
  const mayStop = (key: KeySummary): boolean =>
    key.status !== 'REVOKED' &&
    key.id !== caller.key.id &&
    key.id !== caller.key.parentId &&
    reaches(caller, key);
  const offered = holds(caller, 'keys:write') ? shown.filter(mayStop) : [];
  return {
    offered,
    chosen: offered.filter(({ id }) => ids.includes(id)),
    set(keys, isChosen) {
      const changed = keys.map(({ id }) => id);
      setIds((before) => [...before.filter((id) => !changed.includes(id)), ...(isChosen ? changed : [])]);
    },
  };
}
