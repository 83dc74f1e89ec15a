import { randomUUID } from 'node:crypto';
import {
  type Charge,
  type ChargeResult,
  type LimitState,
  type LockoutPolicy,
  workingMemoryMs,
} from '../../limits/state.js';
import type { RedisConnection } from './connection.js';

/** Limits that all nodes share. The keys of one subject have one hash tag, so each script runs on a cluster too. */
export class RedisState implements LimitState {
  readonly #connection: RedisConnection;

  constructor(connection: RedisConnection) {
    this.#connection = connection;
  }

  async charge({ subject, stamp, windows, replay }: Charge): Promise<ChargeResult> {
    const epoch = `${this.#connection.epoch}:`;
    if (stamp !== undefined && !stamp.startsWith(epoch)) return { outcome: 'stale' };
    const base = this.#key(subject, '');
    const keys = [`${base}stamp`];
    const args: (string | number)[] = [stamp?.slice(epoch.length) ?? '', replay?.claim ? '1' : '0'];
    for (const { name, limit, windowSeconds, cost } of windows) {
      keys.push(`${base}window:${windowSeconds}:${name}`);
      args.push(limit, windowSeconds * 1000, cost);
    }
    for (const id of replay?.ids ?? []) keys.push(`${base}seen:${id}`);

    const reply = await this.#connection.run((client) =>
      client.keyscopeCharge(keys.length, ...keys, ...args),
    );
    const [outcome, number = 0, remaining = 0, resetMs = 0] = reply as number[];
    const charged = windows[number - 1];
    const window = charged ? { limit: charged.limit, remaining, resetMs } : null;
    if (outcome === 0) return { outcome: 'admitted', window };
    if (outcome === 1 && window) return { outcome: 'limited', window, index: number - 1 };
    return { outcome: outcome === 3 ? 'replayed' : 'stale' };
  }

  async readStamp(subject: string): Promise<string | null> {
    const { epoch } = this.#connection;
    const key = this.#key(subject, 'stamp');
    const stamp = await this.#connection.run((client) => client.keyscopeReadStamp(1, key, randomUUID()));
    return typeof stamp === 'string' ? `${epoch}:${stamp}` : null;
  }

  async beginChange(subject: string, writer: string): Promise<void> {
    await this.#connection.run((client) =>
      client.keyscopeBeginChange(1, this.#key(subject, 'stamp'), writer),
    );
  }

  async endChange(subject: string, writer: string): Promise<void> {
    await this.#connection.run((client) => client.hdel(this.#key(subject, 'stamp'), 'stamp', writer));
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

  #key(subject: string, name: string): string {
    return `${this.#connection.prefix}{${subject}}:${name}`;
  }
}
