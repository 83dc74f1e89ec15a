import type { Cluster, Redis } from 'ioredis';
import { KeyscopeError, outage } from '../../errors.js';
import { describeError, type Logger } from '../../logger.js';
import { createClient, type RedisSource } from './client.js';
import { type ScriptCommands, scripts } from './scripts.js';

type Client = Redis & ScriptCommands;

const tickMs = 100;
/** Counted in ticks, not by the clock: a stall in this process then never looks like a dead Redis. */
const timeoutTicks = 8;
const handshakeTicks = 30;

/** A connection on which every command is answered or fails within a second, and at once while Redis is down. */
export class RedisConnection {
  /**
   * Rises whenever the connection breaks. What answers afterwards may be a restored snapshot or a promoted replica,
   * with a stamp that had been voided, so stamps from an earlier epoch match nothing.
   */
  epoch = 0;
  /** Goes before every key. */
  readonly prefix: string;
  readonly #client: Client;
  readonly #logger: Logger;
  readonly #onError: () => void;
  readonly #pending = new Set<{ tick: number; fail: (cause: unknown) => void }>();
  #tick = 0;
  #connectedAtTick = 0;
  #timer: NodeJS.Timeout | undefined;
  #up = false;
  #probing = true;
  #lastError: unknown;

  constructor(source: RedisSource, prefix: string, logger: Logger, onError: () => void) {
    this.prefix = prefix;
    this.#client = createClient(source) as Client;
    this.#logger = logger;
    this.#onError = onError;
    for (const [name, lua] of Object.entries(scripts)) this.#client.defineCommand(name, { lua });
    this.#client.on('error', (error) => (this.#lastError = error));
    this.#client.on('connect', () => (this.#connectedAtTick = this.#tick));
    this.#client.on('close', () => this.#markDown(this.#lastError ?? new Error('The connection closed')));
    for (const event of ['+node', '-node', 'node error']) this.#client.on(event, () => this.epoch++);
  }

  get isCluster(): boolean {
    return this.#client.isCluster;
  }

  get isUp(): boolean {
    return this.#up;
  }

  async open(): Promise<void> {
    this.#timer = setInterval(() => this.#onTick(), tickMs);
    try {
      await this.#timed(
        this.#client.connect().then(() => this.#probe()),
        40,
      );
    } catch (error) {
      this.close();
      const cause = describeError(this.#lastError ?? error);
      throw new KeyscopeError('SERVICE_UNAVAILABLE', `Cannot reach Redis (${cause}).`);
    }
    this.#timer.unref();
    this.#probing = false;
    this.#up = true;
  }

  close(): void {
    this.#up = false;
    clearInterval(this.#timer);
    this.#client.disconnect();
    for (const { fail } of this.#pending) fail(new Error('Keyscope is closed'));
  }

  run<T>(command: (client: Client) => Promise<T>): Promise<T> {
    return this.#up ? this.#timed(command(this.#client), timeoutTicks) : Promise.reject(outage('Redis'));
  }

  #timed<T>(reply: Promise<T>, ticks: number): Promise<T> {
    return new Promise((resolve, reject) => {
      const call = {
        tick: this.#tick + ticks,
        fail: (cause: unknown): void => {
          if (!this.#pending.delete(call)) return;
          this.#onError();
          this.#markDown(cause);
          reject(outage('Redis', cause));
        },
      };
      this.#pending.add(call);
      reply.then((value) => {
        this.#pending.delete(call);
        resolve(value);
      }, call.fail);
    });
  }

  #onTick(): void {
    this.#tick++;
    for (const { tick, fail } of this.#pending) {
      if (tick > this.#tick) break;
      fail(new Error('No answer in time'));
    }
    if (!this.#up && !this.#probing) void this.#recover();
  }

  #markDown(cause: unknown): void {
    this.epoch++;
    if (!this.#up) return;
    this.#up = false;
    this.#logger.error({ error: describeError(cause) }, 'Redis is out of reach: this node is degraded');
  }

  /** A write, because a primary that has become a replica, or is out of memory, still answers PING. */
  async #probe(): Promise<void> {
    const client = this.#client as Redis | Cluster;
    if (client.isCluster) await Promise.all((client as Cluster).nodes('master').map((node) => node.ping()));
    await client.set(`${this.prefix}probe`, '1', 'PX', 1000);
  }

  async #recover(): Promise<void> {
    this.#probing = true;
    try {
      await this.#timed(this.#probe(), timeoutTicks);
      this.#up = true;
      this.#lastError = undefined;
      this.#logger.info({}, 'Redis is back');
    } catch {
      // A socket whose peer vanished can stay open for minutes, and ioredis sets no limit on its handshake.
      const { status } = this.#client;
      const isStuck = status === 'connect' && this.#tick - this.#connectedAtTick > handshakeTicks;
      if (status === 'ready' || isStuck) this.#client.disconnect(true);
    } finally {
      this.#probing = false;
    }
  }
}
