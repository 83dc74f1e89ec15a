import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isOutage, KeyscopeError } from '../errors.js';
import type { OwnerStore } from './store.js';

/** Far longer than the store may take over the work. The lease of a node that died lasts this long. */
const leaseMs = 60_000;
const longestWaitMs = 15_000;

/** Lets one piece of work at a time, on all nodes, hold an owner. Leases are in the store, since Redis may lose them. */
export class Leases {
  readonly #store: OwnerStore;
  /** The end of this node's queue for each set of owners, so that only one of its calls asks the store. */
  readonly #queues = new Map<string, Promise<unknown>>();

  constructor(store: OwnerStore) {
    this.#store = store;
  }

  async hold<T>(ownerIds: readonly string[], work: () => Promise<T>): Promise<T> {
    const name = JSON.stringify(ownerIds);
    const deadline = performance.now() + longestWaitMs;
    const run = (): Promise<T> => this.#run(ownerIds, work, deadline);
    const turn = this.#queues.get(name)?.then(run, run) ?? run();
    this.#queues.set(name, turn);
    try {
      return await turn;
    } finally {
      if (this.#queues.get(name) === turn) this.#queues.delete(name);
    }
  }

  async #run<T>(ownerIds: readonly string[], work: () => Promise<T>, deadline: number): Promise<T> {
    const holder = randomUUID();
    for (let attempt = 1; ; attempt++) {
      if (await this.#store.takeLease(ownerIds, holder, Date.now(), Date.now() + leaseMs)) break;
      if (performance.now() > deadline)
        throw new KeyscopeError('CONFLICT', "Another call is adding to this owner's keys. Try again.");
      await sleep(Math.random() * Math.min(attempt * 10, 100));
    }
    // The work is done and must be answered. A lease that cannot be ended expires.
    const end = (): Promise<void> => this.#store.endLease(ownerIds, holder).catch(() => undefined);
    let result: T;
    try {
      result = await work();
    } catch (error) {
      // A write that timed out may still land, so its lease is left to expire.
      if (!isOutage(error)) await end();
      throw error;
    }
    await end();
    return result;
  }
}
