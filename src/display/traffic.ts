/** Usage and the overview, as the command line and the console ask for them. */

export const countNames = ['allowed', 'denied', 'rateLimited', 'creditsSpent'] as const;
type Counts = Readonly<Record<(typeof countNames)[number], number>>;

export interface Usage extends Counts {
  readonly start: string;
}

export interface Share extends Counts {
  readonly id: string;
  readonly name: string | null;
}

export interface Traffic {
  readonly buckets: readonly Usage[];
  readonly refusals: readonly { readonly name: string; readonly count: number }[];
  readonly rootFields: Traffic['refusals'];
  readonly keys: readonly Share[];
  readonly owners: readonly Share[];
  readonly throttled: readonly Share[];
  readonly expiring: readonly { readonly id: string; readonly name: string; readonly expiresAt: string }[];
  readonly lowBalances: readonly {
    readonly keyId: string | null;
    readonly ownerId: string | null;
    readonly name: string | null;
    readonly remaining: number;
  }[];
}

export const usageSelection = `{ start ${countNames.join(' ')} }`;
const share = `{ id name ${countNames.join(' ')} }`;
export const trafficSelection = `{ buckets ${usageSelection} refusals { name count } rootFields { name count }
  keys ${share} owners ${share} throttled ${share}
  expiring { id name expiresAt } lowBalances { keyId ownerId name remaining } }`;
