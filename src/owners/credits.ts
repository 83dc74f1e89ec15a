import { type ApiKeyCredits, toApiKeyCredits } from '../keys/api-key.js';
import { type Balance, nextRefillAt, storedBalance } from '../keys/credits.js';
import { spendFrom } from '../keys/spender.js';
import { maxCredits, type PlanAmount } from '../keys/store.js';
import type { OwnerDependencies } from './dependencies.js';
import type { OwnerPlan, Terms } from './plans.js';
import { blankOwner, intervals, type OwnerRecord } from './record.js';

type PlanCredits = NonNullable<OwnerPlan['credits']>;

function amountOf({ overspent }: OwnerRecord, plan: PlanCredits, now: number): PlanAmount {
  const { refillAmount, refillInterval: interval } = plan;
  const isCovered = overspent?.interval === interval && overspent.until > now;
  return { interval, amount: isCovered ? Math.max(refillAmount, overspent.amount) : refillAmount };
}

/** Below zero where more has been spent, under another plan, than this one gives. */
function planRemaining(record: OwnerRecord, plan: PlanCredits, now: number): number {
  const { offset, endsAt } = record.periods[plan.refillInterval];
  return amountOf(record, plan, now).amount + (endsAt <= now ? Math.max(0, offset) : offset);
}

export function creditsOf({ record, planCredits }: Terms, now: number): ApiKeyCredits | null {
  if (record.credits) return toApiKeyCredits(record.credits, now);
  if (!planCredits) return null;
  const remaining = Math.min(maxCredits, Math.max(0, planRemaining(record, planCredits, now)));
  return { remaining, ...planCredits };
}

/** What to store before a top-up, so that it does not vanish into what was spent before a downgrade. */
export function findOverspent({ record, planCredits }: Terms, now: number): OwnerRecord['overspent'] {
  if (record.credits || !planCredits || planRemaining(record, planCredits, now) >= 0) return null;
  const { offset, endsAt } = record.periods[planCredits.refillInterval];
  return { amount: -offset, interval: planCredits.refillInterval, until: endsAt };
}

/** The terms may be a cached copy: the store decides each step. */
export function balanceOf(deps: OwnerDependencies, { record, planCredits }: Terms): Balance | null {
  const { store } = deps;
  const { id, periods } = record;
  if (record.credits) return storedBalance('owner', store, id, record.credits);
  if (!planCredits) return null;
  const endsAt = { DAY: periods.DAY.endsAt, MONTH: periods.MONTH.endsAt };
  return {
    holder: 'owner',
    id,
    refill: { amount: planCredits.refillAmount, interval: planCredits.refillInterval },
    async renew(now) {
      // An owner on the default plan may have no record yet.
      if (endsAt.DAY === 0) await store.insert(blankOwner(id));
      for (const interval of intervals) {
        if (endsAt[interval] > now) continue;
        await store.renewPeriod(id, interval, now, nextRefillAt(interval, now));
        endsAt[interval] = nextRefillAt(interval, now);
      }
    },
    add: (amount) => store.addCredits(id, amount, amountOf(record, planCredits, deps.now())),
    spend: (credits) => spendFrom(store, { id, credits, plan: amountOf(record, planCredits, deps.now()) }),
  };
}
