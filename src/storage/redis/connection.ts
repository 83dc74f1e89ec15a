import { KeyscopeError, outage } from '../../errors.js';
import { describeError, type Logger } from '../../logger.js';
import { createClient, type RedisSource } from './client.js';
import { probeRedis } from './probe.js';
import { type ScriptedClient, scripts } from './scripts.js';

const tickMs = 100;
/** Counted in ticks, not by the clock: a stall in this process then never looks like a dead Redis. */
const timeoutTicks = 8;
const handshakeTicks = 30;

function whyUnusable(error: unknown): string {
  const cause = describeError(error);
  if (/^(?:CROSSSLOT|MOVED)|in cluster mode/.test(cause))
    return 'Cannot use Redis: it is in cluster mode, so give an ioredis Cluster as the option redis.';
  const advice = /NOPERM|can't (?:run|access)|ACL/.test(cause)
    ? ' Its user needs the ACL in docs/operations.md.'
    : '';
  return `Cannot use Redis (${cause}).${advice}`;
}

/** A connection on which every command is answered or fails within a second, and at once while Redis is down. */
export class RedisConnection {
  /**
   * Rises whenever the connection breaks. What answers afterwards may be a restored snapshot or a promoted replica,
   * with a stamp that had been voided, so stamps from an earlier epoch match nothing.
   */
  epoch = 0;
  /** Goes before every key. */
  readonly prefix: string;
  readonly #client: ScriptedClient;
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
    this.#client = createClient(source) as ScriptedClient;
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
        this.#client.connect().then(() => probeRedis(this.#client, this.prefix)),
        40,
      );
    } catch (error) {
      const wasReached = this.#client.status === 'ready';
      this.close();
      const message = wasReached
        ? whyUnusable(error)
        : `Cannot reach Redis (${describeError(this.#lastError ?? error)}).`;
      throw new KeyscopeError('SERVICE_UNAVAILABLE', message);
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

  run<T>(command: (client: ScriptedClient) => Promise<T>): Promise<T> {
    return this.#up ? this.#timed(command(this.#client), timeoutTicks) : Promise.reject(outage('Redis'));
  }

  probe(): Promise<void> {
    return this.run((client) => probeRedis(client, this.prefix));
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

  async #recover(): Promise<void> {
    this.#probing = true;
    try {
      await this.#timed(probeRedis(this.#client, this.prefix), timeoutTicks);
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
