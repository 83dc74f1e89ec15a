import { type Charge, type ChargeResult, takesAnything } from '../../budget/counters.js';

type Admitted = ChargeResult & { outcome: 'admitted' };

function merge(own: Admitted, shared: Admitted): Admitted {
  const isSharedTighter =
    !own.window || (shared.window !== null && shared.window.remaining < own.window.remaining);
  const refunds = [own.refund, shared.refund].filter((refund) => refund !== undefined);
  return {
    outcome: 'admitted',
    window: isSharedTighter ? shared.window : own.window,
    refund:
      refunds.length > 0
        ? async (options) => void (await Promise.all(refunds.map((refund) => refund(options))))
        : undefined,
  };
}

/** A void stamp comes first: any other answer may rest on terms that no longer hold. */
function decide(own: ChargeResult, shared: ChargeResult, ownWindows: number): ChargeResult {
  if (shared.outcome === 'stale') return shared;
  if (own.outcome !== 'admitted') return own;
  if (shared.outcome === 'admitted') return merge(own, shared);
  return shared.outcome === 'limited' ? { ...shared, index: ownWindows + shared.index } : shared;
}

/**
 * On a cluster a key and its owner live on different servers, so each gets a script, and what one took is given back if
 * the other refuses. The two leave together, unless both take something. Then the key goes first, so that a key at its
 * own limit never holds room that its owner's other keys need.
 */
export async function chargeApart(
  { shared, ...own }: Charge,
  charge: (charge: Charge) => Promise<ChargeResult>,
): Promise<ChargeResult> {
  if (!shared || (shared.stamp === undefined && !takesAnything(shared))) return charge(own);
  const chargingOwn = charge(own);
  const chargingShared =
    takesAnything(own) && takesAnything(shared)
      ? chargingOwn.then(({ outcome }) =>
          charge(outcome === 'admitted' ? shared : { ...shared, windows: [] }),
        )
      : charge(shared);
  const parts = await Promise.allSettled([chargingOwn, chargingShared]);
  const results = parts.flatMap((part) => (part.status === 'fulfilled' ? part.value : []));
  const admitted = results.filter((result) => result.outcome === 'admitted');
  // A refund that fails leaves a call counted, which lets nobody pass a limit.
  if (admitted.length === 1) await admitted[0]?.refund?.({ releaseClaim: true }).catch(() => undefined);
  return decide(await chargingOwn, await chargingShared, own.windows.length);
}
