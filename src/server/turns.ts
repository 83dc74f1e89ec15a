import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

/** Long enough for a request to get past authentication, to the work that makes it costly. */
const turnMs = 10;
const longestRestMs = 50;

/**
 * Requests that are costly to read start one at a time, so that several never hold the event loop in one stretch.
 * Clients take turns, and a request that held the loop is followed by a rest in which the ordinary ones are answered.
 */
class Turns {
  readonly #waiting = new Map<string, (() => void)[]>();
  #isRunning = false;

  take({ headers, socket }: IncomingMessage): Promise<void> {
    const client = String(headers['x-api-key'] ?? headers.authorization ?? socket.remoteAddress);
    return new Promise((start) => {
      const queue = this.#waiting.get(client) ?? [];
      queue.push(start);
      this.#waiting.set(client, queue);
      if (!this.#isRunning) void this.#run();
    });
  }

  async #run(): Promise<void> {
    this.#isRunning = true;
    // A client that is put back goes to the end, and the loop reaches it again.
    for (const [client, queue] of this.#waiting) {
      const startedAt = performance.now();
      queue.shift()?.();
      await sleep(turnMs);
      const heldMs = performance.now() - startedAt - turnMs;
      if (heldMs > turnMs) await sleep(Math.min(heldMs, longestRestMs));
      this.#waiting.delete(client);
      if (queue.length > 0) this.#waiting.set(client, queue);
    }
    this.#isRunning = false;
  }
}

/** One for the process, which has one event loop. */
export const turns = new Turns();
