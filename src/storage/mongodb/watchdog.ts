import { AbandonedCall } from '../../keys/store.js';

const tickMs = 100;
/** Counted in ticks, not by the clock: a stall in this process then never looks like a dead server. */
const pingAfterTicks = 4;
/** With the wait for Redis, this keeps every answer under three seconds. */
const silentTicks = 15;
/** For a server that answers but cannot finish a call, such as a new primary that has no majority to write to yet. */
const callTicks = { brief: 20, usual: 100, unlimited: Infinity };

export type Allowance = keyof typeof callTicks;

interface Call {
  readonly lastTick: number;
  readonly reply: Promise<unknown>;
  readonly fail: (error: Error) => void;
}

/**
 * Ends the calls that MongoDB leaves unanswered. The driver has no limit for one operation, and the limits of a
 * connection are the host's to set. It is the server's silence that is timed, so a large write or a slow listing may
 * take longer while pings are answered. A call that is given up is not cancelled, and may still take effect.
 */
export class Watchdog {
  readonly #ping: () => Promise<unknown>;
  readonly #calls = new Set<Call>();
  #timer: NodeJS.Timeout | undefined;
  #tick = 0;
  #heardAtTick = 0;
  #pinging = false;
  #silent = false;

  constructor(ping: () => Promise<unknown>) {
    this.#ping = ping;
  }

  run(work: () => Promise<unknown>, allowance: Allowance): Promise<unknown> {
    // More calls would only queue in the driver, to spend credits long after their requests were refused.
    if (this.#silent && this.#pinging) return Promise.reject(new Error('MongoDB does not answer'));
    if (this.#calls.size === 0) this.#heardAtTick = this.#tick;
    this.#timer ??= setInterval(() => this.#onTick(), tickMs).unref();
    return new Promise((resolve, reject) => {
      const reply = work();
      const call = {
        lastTick: this.#tick + callTicks[allowance],
        reply,
        fail: (error: Error): void => {
          this.#calls.delete(call);
          reject(error);
        },
      };
      this.#calls.add(call);
      reply.then((value) => {
        this.#calls.delete(call);
        this.#heard();
        resolve(value);
      }, call.fail);
    });
  }

  #heard(): void {
    this.#heardAtTick = this.#tick;
    this.#silent = false;
  }

  #onTick(): void {
    if (this.#calls.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
      return;
    }
    const quietTicks = ++this.#tick - this.#heardAtTick;
    if (quietTicks >= pingAfterTicks && !this.#pinging) void this.#probe();
    if (quietTicks >= silentTicks) this.#silent = true;
    for (const { lastTick, reply, fail } of this.#calls) {
      if (quietTicks >= silentTicks) fail(new AbandonedCall('MongoDB does not answer', reply));
      else if (lastTick <= this.#tick)
        fail(new AbandonedCall('MongoDB did not finish a call in time', reply));
    }
  }

  async #probe(): Promise<void> {
    this.#pinging = true;
    try {
      await this.#ping();
      this.#heard();
    } catch {
      // The driver has given up on that connection or server, so the next call may find another.
    } finally {
      this.#pinging = false;
    }
  }
}
