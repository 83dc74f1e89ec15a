import { randomUUID } from 'node:crypto';
import { type LockoutPolicy, workingMemoryMs } from '../../authentication/lockout.js';
import { batched } from '../../batch.js';
import {
  type Charge,
  type ChargeResult,
  type Refund,
  takesAnything,
  type WindowCharge,
} from '../../budget/counters.js';
import type { SharedState } from '../shared-state.js';
import { chargeApart } from './charge-apart.js';
import type { ScriptedClient } from './scripts.js';

/** What the state needs of a connection. */
interface Connection {
  readonly epoch: number;
  readonly prefix: string;
  readonly isCluster: boolean;
  run<T>(command: (client: ScriptedClient) => Promise<T>): Promise<T>;
}

interface RefundCall {
  readonly keys: string[];
  readonly args: number[];
}

const callsPerScript = 16;
/** Just short of the connection's timeout, so that a Redis that was frozen does not charge for a request that got its 503. */
const lateAfterMs = 600;

const windowName = ({ windowSeconds, name }: WindowCharge): string => `window:${windowSeconds}:${name}`;
const claimName = (id: string): string => `seen:${id}`;

function toResult(charge: Charge, reply: readonly number[], at: number, refund: Refund): ChargeResult {
  const outcome = reply[at];
  const index = (reply[at + 1] ?? 0) - 1;
  const { windows, shared } = charge;
  const charged = index < 0 ? undefined : (windows[index] ?? shared?.windows[index - windows.length]);
  const window = charged
    ? { limit: charged.limit, remaining: reply[at + 2] ?? 0, resetMs: reply[at + 3] ?? 0 }
    : null;
  if (outcome === 0)
    return { outcome: 'admitted', window, refund: takesAnything(charge) ? refund : undefined };
  if (outcome === 1 && window) return { outcome: 'limited', window, index };
  return { outcome: outcome === 3 ? 'replayed' : 'stale' };
}

/** Limits that all nodes share. The keys of one subject have one hash tag, so each script runs on a cluster too. */
export class RedisState implements SharedState {
  readonly charge: (charge: Charge) => Promise<ChargeResult>;
  readonly readStamp: (subject: string) => Promise<string | null>;
  readonly #connection: Connection;
  readonly #sendRefund: (refund: RefundCall) => Promise<void>;
  /** How far Redis's clock is ahead of this process's, by the latest reply. It errs low. */
  #clockLeadMs: number | null = null;

  constructor(connection: Connection) {
    this.#connection = connection;
    // On a cluster, different subjects live on different servers.
    const perScript = connection.isCluster ? 1 : callsPerScript;
    const inOneScript = batched(perScript, (charges: Charge[]) => this.#chargeAll(charges));
    this.#sendRefund = batched(perScript, (refunds: RefundCall[]) => this.#refundAll(refunds));
    this.readStamp = batched(perScript, (subjects: string[]) => this.#readStamps(subjects));
    this.charge = connection.isCluster ? (charge) => chargeApart(charge, inOneScript) : inOneScript;
  }

  async beginChange(subject: string, writer: string): Promise<void> {
    await this.#connection.run((client) => client.keyscopeBeginChange(2, this.#stampKeys(subject), writer));
  }

  async endChange(subject: string, writer: string): Promise<void> {
    await this.#connection.run((client) => client.keyscopeEndChange(2, this.#stampKeys(subject), writer));
  }

  async lockedForMs(network: string): Promise<number> {
    return Math.max(0, await this.#connection.run((client) => client.pttl(this.#key(network, 'lock'))));
  }

  async strike(network: string, fingerprint: string, policy: LockoutPolicy): Promise<number> {
    const keys = ['lock', 'strikes', 'level'].map((name) => this.#key(network, name));
    const times = [policy.windowSeconds, policy.lockSeconds, policy.maxLockSeconds].map(
      (seconds) => seconds * 1000,
    );
    return Number(
      await this.#connection.run((client) =>
        client.keyscopeStrike(3, ...keys, fingerprint, policy.attempts, ...times),
      ),
    );
  }

  async markWorking(fingerprint: string): Promise<void> {
    await this.#connection.run((client) =>
      client.set(this.#key(fingerprint, 'working'), '1', 'PX', workingMemoryMs),
    );
  }

  async wasWorking(fingerprint: string): Promise<boolean> {
    return (await this.#connection.run((client) => client.exists(this.#key(fingerprint, 'working')))) === 1;
  }

  async #readStamps(subjects: readonly string[]): Promise<(string | null)[]> {
    const { epoch } = this.#connection;
    const keys = subjects.flatMap((subject) => this.#stampKeys(subject));
    const stamps = (await this.#connection.run((client) =>
      client.keyscopeReadStamps(keys.length, keys, randomUUID()),
    )) as unknown[];
    return stamps.map((stamp) => (typeof stamp === 'string' ? `${epoch}:${stamp}` : null));
  }

  async #chargeAll(charges: readonly Charge[]): Promise<ChargeResult[]> {
    const epoch = `${this.#connection.epoch}:`;
    const keys: string[] = [];
    const args: (string | number | boolean)[] = [];
    // A stamp of an earlier epoch keeps its prefix, and so matches nothing.
    const expected = (stamp: string): string => (stamp.startsWith(epoch) ? stamp.slice(epoch.length) : stamp);
    const addWindows = (base: string, windows: readonly WindowCharge[]): void => {
      for (const window of windows) {
        keys.push(base + windowName(window));
        args.push(window.limit, window.windowSeconds * 1000, window.cost);
      }
    };
    for (const { subject, stamp = '', windows, replay, shared } of charges) {
      const base = this.#key(subject, '');
      keys.push(`${base}stamp`);
      const windowCount = windows.length + (shared?.windows.length ?? 0);
      args.push(expected(stamp), replay?.claim ?? false, replay?.ids.length ?? 0, windowCount);
      addWindows(base, windows);
      if (shared) addWindows(this.#key(shared.subject, ''), shared.windows);
      if (replay) for (const id of replay.ids) keys.push(base + claimName(id));
      if (shared?.stamp !== undefined) keys.push(this.#key(shared.subject, 'stamp'));
      args.push(shared?.stamp === undefined ? 0 : expected(shared.stamp));
    }
    const list = JSON.stringify(args);
    const deadline =
      this.#clockLeadMs === null ? [] : [Math.floor(performance.now() + this.#clockLeadMs) + lateAfterMs];
    let reply = await this.#runCharges(keys, list, ...deadline);
    // Late, yet answered in time: nothing was taken, and the request still waits.
    if (reply.length === 1) reply = await this.#runCharges(keys, list);
    const countedAt = reply.at(-1) ?? 0;
    return charges.map((charge, index) =>
      toResult(charge, reply, index * 4, (options) => this.#refund(charge, countedAt, options)),
    );
  }

  async #runCharges(keys: string[], ...args: (string | number)[]): Promise<number[]> {
    const reply = (await this.#connection.run((client) =>
      client.keyscopeCharge(keys.length, keys, ...args),
    )) as number[];
    this.#clockLeadMs = (reply.at(-1) ?? 0) - performance.now();
    return reply;
  }

  #refund(charge: Charge, countedAt: number, { releaseClaim, part }: Parameters<Refund>[0]): Promise<void> {
    const { replay, shared } = charge;
    const refund: RefundCall = { keys: [], args: [] };
    for (const { subject, windows } of shared ? [charge, shared] : [charge]) {
      for (const window of windows) {
        refund.keys.push(this.#key(subject, windowName(window)));
        refund.args.push(countedAt, window.windowSeconds * 1000, part ?? window.cost);
      }
    }
    for (const id of releaseClaim && replay?.claim ? replay.ids : []) {
      refund.keys.push(this.#key(charge.subject, claimName(id)));
      refund.args.push(0, 0, 0);
    }
    return refund.keys.length > 0 ? this.#sendRefund(refund) : Promise.resolve();
  }

  async #refundAll(refunds: readonly RefundCall[]): Promise<void[]> {
    const keys = refunds.flatMap((refund) => refund.keys);
    const list = JSON.stringify(refunds.flatMap(({ args }) => args));
    await this.#connection.run((client) => client.keyscopeRefund(keys.length, keys, list));
    return [];
  }

  #stampKeys(subject: string): string[] {
    return [this.#key(subject, 'stamp'), this.#key(subject, 'writers')];
  }

  #key(subject: string, name: string): string {
    return `${this.#connection.prefix}{${subject}}:${name}`;
  }
}
