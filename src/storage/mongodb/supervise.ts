import type { Supervise } from '../guarded.js';
import { type Allowance, Watchdog } from './watchdog.js';
import { WriteSlots } from './write-slots.js';

const defaultPoolSize = 100;

/** The methods on a request's path are brief. Those not listed have the usual allowance. */
const allowances: Record<string, Allowance> = {
  findByIds: 'brief',
  findByHashes: 'brief',
  addCredits: 'brief',
  spendCredits: 'brief',
  refillCredits: 'brief',
  renewPeriod: 'brief',
  readSettings: 'brief',
  probeWrite: 'brief',
  prepare: 'unlimited',
  prune: 'unlimited',
};

const isRead = (method: string): boolean => /^(?:find|list|read|measure)/.test(method);
const givesCredits = (method: string, [, amount]: readonly unknown[]): boolean =>
  method === 'addCredits' && Number(amount) > 0;

/** Gives every call a time limit, and writes half of the pool's connections. A `poolSize` of 0 is unlimited. */
export function supervision(ping: () => Promise<unknown>, poolSize: number): Supervise {
  const watchdog = new Watchdog(ping);
  const slots = new WriteSlots(Math.ceil((poolSize || defaultPoolSize) / 2));
  return async (method, call, args) => {
    const allowance = allowances[method] ?? 'usual';
    if (isRead(method)) return watchdog.run(call, allowance);
    let withdraw: (() => void) | undefined;
    try {
      return await watchdog.run(() => slots.run(call, (given) => (withdraw = given)), allowance);
    } catch (error) {
      // A refund is owed however late it comes.
      if (!givesCredits(method, args)) withdraw?.();
      throw error;
    }
  };
}
