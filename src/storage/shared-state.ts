import type { LockoutPolicy, Locks } from '../authentication/lockout.js';
import type { Charge, ChargeResult, Counters } from '../budget/counters.js';
import { isOutage } from '../errors.js';
import type { Stamps } from '../keys/coherence.js';

/** The short-lived state that nodes share. Losing it restarts windows, lockouts and replay memory, and nothing else. */
export type SharedState = Counters & Stamps & Locks;

/** The shared state while it answers, and this node's own while it does not. */
export class FailoverState implements SharedState {
  readonly #shared: SharedState;
  readonly #local: SharedState;

  constructor(shared: SharedState, local: SharedState) {
    this.#shared = shared;
    this.#local = local;
  }

  /** One node cannot know what another has accepted, so a single-use request has no fallback. */
  charge(charge: Charge): Promise<ChargeResult> {
    return charge.replay?.claim ? this.#shared.charge(charge) : this.#either((state) => state.charge(charge));
  }

  readStamp(subject: string): Promise<string | null> {
    return this.#either((state) => state.readStamp(subject));
  }

  /** A writer has to learn that other nodes were not told. */
  beginChange(subject: string, writer: string): Promise<void> {
    return this.#shared.beginChange(subject, writer);
  }

  endChange(subject: string, writer: string): Promise<void> {
    return this.#shared.endChange(subject, writer);
  }

  lockedForMs(network: string): Promise<number> {
    return this.#either((state) => state.lockedForMs(network));
  }

  strike(network: string, fingerprint: string, policy: LockoutPolicy): Promise<number> {
    return this.#either((state) => state.strike(network, fingerprint, policy));
  }

  markWorking(fingerprint: string): Promise<void> {
    return this.#either((state) => state.markWorking(fingerprint));
  }

  wasWorking(fingerprint: string): Promise<boolean> {
    return this.#either((state) => state.wasWorking(fingerprint));
  }

  #either<T>(call: (state: SharedState) => Promise<T>): Promise<T> {
    return call(this.#shared).catch((error: unknown) => {
      if (!isOutage(error)) throw error;
      return call(this.#local);
    });
  }
}
