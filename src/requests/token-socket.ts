export interface Socket {
  close(code: number, reason: string): void;
  once?(event: 'close', listener: () => void): unknown;
}

/** graphql-ws's "Forbidden", after which its client connects again and repeats what it had not finished. */
const retryCode = 4403;
const longestTimerMs = 2 ** 31 - 1;
/** An operation that never ends must not keep the socket open. */
const longestWaitMs = 10_000;

/** Closes a socket when its token stops. Queries and mutations under way answer first, or the client would repeat them. */
export class TokenSocket {
  readonly #socket: Socket;
  readonly #unanswered = new Set<unknown>();
  #closing: Promise<undefined> | undefined;
  #onIdle: (() => void) | undefined;

  constructor(socket: Socket, expiresInMs: number) {
    this.#socket = socket;
    if (expiresInMs > longestTimerMs) return;
    const expiry = setTimeout(() => void this.close('EXPIRED_API_KEY'), expiresInMs).unref();
    socket.once?.('close', () => clearTimeout(expiry));
  }

  /** Set once the socket is to close. What is started from then on might run and never be answered. */
  get closing(): Promise<undefined> | undefined {
    return this.#closing;
  }

  begin(id: unknown): void {
    this.#unanswered.add(id);
  }

  /** False for a subscription that has started. */
  waitsFor(id: unknown): boolean {
    return this.#unanswered.has(id);
  }

  end(id: unknown): void {
    this.#unanswered.delete(id);
    // Its last message is sent in this turn of the event loop.
    if (this.#onIdle && this.#unanswered.size === 0) setImmediate(this.#onIdle);
  }

  /** Resolves once the socket is closing, so that nothing more can be sent on it. */
  close(reason: string): Promise<undefined> {
    this.#closing ??= new Promise((resolve) => {
      const closeNow = (): void => {
        clearTimeout(deadline);
        this.#socket.close(retryCode, reason);
        resolve(undefined);
      };
      const deadline = setTimeout(closeNow, this.#unanswered.size > 0 ? longestWaitMs : 0).unref();
      this.#onIdle = closeNow;
    });
    return this.#closing;
  }
}
