import { sizeOf } from '../size.js';

/** graphql-ws's context of one socket. It lists the operations that have not ended. */
interface Connection {
  readonly subscriptions: Readonly<Record<string, unknown>>;
}

/** A parsed document takes about this many times the memory of its text. */
const bytesPerCharacter = 50;
const bytesPerSubscription = 25_000;

/** A rate limit bounds how fast subscriptions start. This bounds how many stay, and so their memory. */
export class OpenSubscriptions {
  readonly #limit: number;
  readonly #byHolder = new Map<string, number>();
  readonly #byConnection = new WeakMap<Connection, Map<string, { holder: string; weight: number }>>();

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** False where the holder has no room for it. */
  add(
    connection: Connection,
    id: string,
    holder: string,
    { query, variables }: { query: string; variables?: unknown },
  ): boolean {
    this.forget(connection, id);
    // Its client has left, or its socket has closed, while it was let in.
    if (!(id in connection.subscriptions)) return true;
    const weight = Math.ceil((query.length * bytesPerCharacter + sizeOf(variables)) / bytesPerSubscription);
    const total = (this.#byHolder.get(holder) ?? 0) + weight;
    if (total > this.#limit) return false;
    this.#byHolder.set(holder, total);
    const own = this.#byConnection.get(connection) ?? new Map<string, { holder: string; weight: number }>();
    this.#byConnection.set(connection, own.set(id, { holder, weight }));
    return true;
  }

  /** Stops counting a socket's subscriptions that have ended, and one whose id is being used again. */
  forget(connection: Connection, reusedId?: string): void {
    const own = this.#byConnection.get(connection);
    for (const [id, { holder, weight }] of own ?? []) {
      if (id in connection.subscriptions && id !== reusedId) continue;
      own?.delete(id);
      const total = (this.#byHolder.get(holder) ?? 0) - weight;
      if (total > 0) this.#byHolder.set(holder, total);
      else this.#byHolder.delete(holder);
    }
  }
}
