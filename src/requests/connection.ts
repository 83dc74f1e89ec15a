import type { IncomingMessage } from 'node:http';
import { type RequestView, viewRequest } from '../authentication/request.js';
import { keyHeaders, type KeySource } from '../authentication/sources.js';
import { type RefusalCode, refusalStatus } from '../errors.js';
import { redactCredentials } from '../keys/format.js';
import { likelyCallKind } from '../operations/call-kind.js';
import { refuse, type Refusal } from '../refusal.js';
import type { EnterOptions, Gate } from './gate.js';
import type { Redact } from './redaction.js';
import { Session } from './session.js';
import { type Socket, TokenSocket } from './token-socket.js';

/** What Keyscope reads of graphql-ws's context, as its `ws` and Fastify adapters make it. */
export interface SocketConnection {
  readonly connectionParams?: Readonly<Record<string, unknown>> | undefined;
  readonly extra: {
    readonly request: IncomingMessage | { raw: IncomingMessage };
    readonly socket: Socket;
  };
}

/** Parameters stand in for the headers that carry keys, and for no other: a client must not name its own address. */
function viewConnection(
  { connectionParams = {}, extra }: SocketConnection,
  sources: readonly KeySource[],
): RequestView {
  const view = viewRequest(extra.request);
  const { headers, apiKey } = connectionParams;
  const params = [
    ...Object.entries(connectionParams),
    ...(typeof headers === 'object' && headers ? Object.entries(headers) : []),
  ];
  const carriers = keyHeaders(sources).map(({ name, prefix }) => ({ name: name.toLowerCase(), prefix }));
  if (carriers[0] && typeof apiKey === 'string') params.push([carriers[0].name, carriers[0].prefix + apiKey]);
  const header = (name: string): string | undefined => {
    if (!carriers.some((carrier) => carrier.name === name)) return view.header(name);
    const given = [
      view.header(name),
      ...params.filter(([param]) => param.toLowerCase() === name).map(([, value]) => value as unknown),
    ];
    return [...new Set(given.flatMap((value) => (typeof value === 'string' && value.trim()) || []))].join(
      ', ',
    );
  };
  return { ...view, header, connectionParams };
}

/** One WebSocket. Its caller is checked when it opens, and anew for each operation. */
export class Connection {
  /** Set if the socket was opened with a token. */
  token: TokenSocket | null = null;
  readonly #gate: Gate;
  readonly #sources: readonly KeySource[];
  readonly #source: SocketConnection;
  #accepted: { readonly credential: string | null } | undefined;
  #opening: Promise<Refusal | null> | undefined;

  constructor(gate: Gate, sources: readonly KeySource[], source: SocketConnection) {
    this.#gate = gate;
    this.#sources = sources;
    this.#source = source;
  }

  readonly redact: Redact = (text) => redactCredentials(text, this.#accepted?.credential);

  /** Checks the caller once, at no cost. A refusal closes the socket. */
  open(): Promise<Refusal | null> {
    return (this.#opening ??= this.#enter(null).then((entered) => {
      if (entered instanceof Session) return null;
      this.#source.extra.socket.close(4403, entered.code);
      return entered;
    }));
  }

  /** The session of one operation. Unless it is refused, a token's socket stays open until `token.end(id)`. */
  async begin(id: unknown, query: string): Promise<Session | Refusal> {
    if (this.token?.closing) {
      await this.token.closing;
      return refuse('EXPIRED_API_KEY', 'The socket has closed.');
    }
    this.token?.begin(id);
    const entered = await this.#enter((caller) => likelyCallKind(caller, () => query));
    if (entered instanceof Session) return entered;
    this.token?.end(id);
    await this.closeIfLapsed(entered.code);
    return entered;
  }

  /** A client can replace a token by connecting again, so a socket whose token has stopped is closed. */
  closeIfLapsed(code: unknown): Promise<undefined> | undefined {
    return refusalStatus[code as RefusalCode] === 401 ? this.token?.close(String(code)) : undefined;
  }

  async #enter(callOf: EnterOptions['callOf']): Promise<Session | Refusal> {
    const view = viewConnection(this.#source, this.#sources);
    // A signature on the upgrade request would cover none of the messages that follow.
    if (view.header('x-api-signature') !== undefined) {
      return refuse('INVALID_SIGNATURE', 'A WebSocket cannot be signed. Use a token.');
    }
    const entered = await this.#gate.enter(view, { callOf, accepted: this.#accepted?.credential });
    if (!(entered instanceof Session)) return entered.refusal;
    if (!this.#accepted) {
      const { caller, visit } = entered;
      this.#accepted = { credential: visit.credential };
      if (caller?.kind === 'token')
        this.token = new TokenSocket(this.#source.extra.socket, caller.grant.expiresAt - visit.at);
    }
    return entered;
  }
}
