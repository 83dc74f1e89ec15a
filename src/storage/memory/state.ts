import { boundedMap } from '../../bounded-map.js';
import type { LockoutPolicy } from '../../authentication/lockout.js';
import {
  type Charge,
  type ChargeResult,
  type Refund,
  replayMemoryMs,
  takesAnything,
  type WindowStatus,
} from '../../budget/counters.js';
import { outage } from '../../errors.js';
import type { SharedState } from '../shared-state.js';
import { SlidingWindow } from './window.js';

interface Offender {
  readonly strikes: Map<string, number>;
  level: number;
  lockedUntil: number;
}

const maxClaims = 1_000_000;

/** Limits for one process. It keeps no stamps, so every request reads the store and sees any other process's changes. */
export class MemoryState implements SharedState {
  readonly #now: () => number;
  /** Apart, so that a flood of addresses cannot push out the window of a key. */
  readonly #keyWindows = boundedMap<SlidingWindow>(1_000_000);
  readonly #addressWindows = boundedMap<SlidingWindow>(100_000);
  readonly #offenders = boundedMap<Offender>(100_000);
  /** In order of expiry. A claim is never dropped early. */
  readonly #claims = new Map<string, number>();

  constructor(now: () => number) {
    this.#now = now;
  }

  charge(charge: Charge): Promise<ChargeResult> {
    return new Promise((resolve) => resolve(this.#charge(charge, this.#now())));
  }

  readStamp(): Promise<null> {
    return Promise.resolve(null);
  }

  async beginChange(): Promise<void> {}

  async endChange(): Promise<void> {}

  lockedForMs(network: string): Promise<number> {
    return Promise.resolve(Math.max(0, (this.#offenders.get(network)?.lockedUntil ?? 0) - this.#now()));
  }

  strike(network: string, fingerprint: string, policy: LockoutPolicy): Promise<number> {
    const now = this.#now();
    const offender = this.#offenders.get(network) ?? {
      strikes: new Map<string, number>(),
      level: 0,
      lockedUntil: 0,
    };
    this.#offenders.set(network, offender);
    if (offender.lockedUntil > now) return Promise.resolve(0);
    if (now >= offender.lockedUntil + policy.maxLockSeconds * 1000) offender.level = 0;
    for (const [earlier, at] of offender.strikes) {
      if (at <= now - policy.windowSeconds * 1000) offender.strikes.delete(earlier);
    }
    if (offender.strikes.set(fingerprint, now).size < policy.attempts) return Promise.resolve(0);
    const lockMs = Math.min(policy.lockSeconds * 2 ** offender.level++, policy.maxLockSeconds) * 1000;
    offender.strikes.clear();
    offender.lockedUntil = now + lockMs;
    return Promise.resolve(lockMs);
  }

  /** The process's `Lockout` already remembers the keys that it has admitted. */
  async markWorking(): Promise<void> {}

  wasWorking(): Promise<boolean> {
    return Promise.resolve(false);
  }

  #charge(charge: Charge, now: number): ChargeResult {
    const { subject, stamp, replay, shared } = charge;
    if (stamp !== undefined || shared?.stamp !== undefined) return { outcome: 'stale' };
    const claims = replay?.ids.map((id) => `${subject} ${id}`) ?? [];
    if (claims.some((claim) => (this.#claims.get(claim) ?? 0) > now)) return { outcome: 'replayed' };

    const counted: { window: SlidingWindow; limit: number; cost: number; room: number }[] = [];
    for (const part of shared ? [charge, shared] : [charge]) {
      for (const { name, windowSeconds, limit, cost } of part.windows) {
        const window = this.#window(part.subject, name, windowSeconds);
        counted.push({ window, limit, cost, room: limit - window.countAt(now) });
      }
    }
    let refused: { window: WindowStatus; index: number } | undefined;
    for (const [index, { window, limit, room, cost }] of counted.entries()) {
      if (cost <= room) continue;
      const resetMs = window.freedInMs(cost - room, now);
      if (!refused || resetMs > refused.window.resetMs) {
        refused = { window: { limit, remaining: Math.max(0, room), resetMs }, index };
      }
    }
    if (refused) return { outcome: 'limited', ...refused };

    if (replay?.claim) this.#claim(claims, now);
    let tightest: WindowStatus | null = null;
    for (const { window, limit, room, cost } of counted) {
      window.add(cost, now);
      if (!tightest || room - cost < tightest.remaining) {
        tightest = { limit, remaining: room - cost, resetMs: window.freedInMs(1, now) };
      }
    }
    const refund: Refund = ({ releaseClaim, part }) => {
      for (const { window, cost } of counted) window.remove(part ?? cost, now);
      if (releaseClaim && replay?.claim) for (const claim of claims) this.#claims.delete(claim);
      return Promise.resolve();
    };
    return { outcome: 'admitted', window: tightest, refund: takesAnything(charge) ? refund : undefined };
  }

  #window(subject: string, name: string, seconds: number): SlidingWindow {
    const windows = subject.startsWith('address:') ? this.#addressWindows : this.#keyWindows;
    const id = `${subject} ${name} ${seconds}`;
    let window = windows.get(id);
    if (!window) windows.set(id, (window = new SlidingWindow(seconds * 1000)));
    return window;
  }

  #claim(claims: readonly string[], now: number): void {
    for (const [claim, until] of this.#claims) {
      if (until > now) break;
      this.#claims.delete(claim);
    }
    if (this.#claims.size >= maxClaims) throw outage('Replay protection');
    for (const claim of claims) this.#claims.set(claim, now + replayMemoryMs);
  }
}
