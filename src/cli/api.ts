import { createFetch } from '../client/index.js';
import { refusalStatus } from '../errors.js';
import { describeError } from '../logger.js';
import { readSecretVariable } from '../server/variables.js';
import { readAllPages } from '../display/pages.js';
import { neutralise } from '../display/plain-text.js';
import { Failure, type FailureKind } from './failure.js';
import { remark } from './terminal.js';

/** Sends an operation to the management API. Gives the value of its one root field or, of several, all by name. */
export type Api = <T>(query: string, variables?: object) => Promise<T>;

/** An error that the server answered with. `input` is the argument at fault, such as `credits.remaining`. */
export class Refused extends Failure {
  readonly code: string;
  readonly input: unknown;

  constructor(message: string, kind: FailureKind, code: string, input?: unknown) {
    super(message, kind);
    this.code = code;
    this.input = input;
  }
}

interface Answer {
  data?: Record<string, unknown> | null;
  errors?: { message?: unknown; extensions?: { code?: unknown; input?: unknown } }[];
}

const timeoutMs = 60_000;
const maxWaitSeconds = 60;
const checkUrl = 'Check that KEYSCOPE_URL names the management API.';

function readEndpoint(): URL {
  const url = URL.parse(process.env.KEYSCOPE_URL?.trim() || 'http://127.0.0.1:4000');
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password)
    throw new Failure('KEYSCOPE_URL: must be an http:// or https:// URL with no user name or password');
  if (url.pathname === '/') url.pathname = '/graphql';
  return url;
}

function readKey(): string {
  const key = readSecretVariable(process.env, 'KEYSCOPE_KEY');
  if (!key)
    throw new Failure('Set KEYSCOPE_KEY, or KEYSCOPE_KEY_FILE, to a key that may manage keys.', 'denied');
  if (!/^[!-~]+$/.test(key)) throw new Failure('KEYSCOPE_KEY: must be one key, with no spaces', 'denied');
  return key;
}

/** One try. The time limit is here so that waiting for `Retry-After` does not count against it. */
const attempt: typeof fetch = (url, init) => fetch(url, { ...init, signal: AbortSignal.timeout(timeoutMs) });

const attemptAndTellWait: typeof fetch = async (url, init) => {
  const response = await attempt(url, init);
  const seconds = Number(response.headers.get('retry-after'));
  if (seconds > 2 && seconds <= maxWaitSeconds) remark(`The server asks for a wait of ${seconds} s.`);
  return response;
};

function kindOf(code: string, httpStatus: number): FailureKind {
  const status = (refusalStatus as Record<string, number | undefined>)[code] ?? httpStatus;
  if (status === 401 || status === 403) return 'denied';
  if (status === 429 || status >= 500) return 'unavailable';
  return code === 'NOT_FOUND' && status === 200 ? 'notFound' : 'failed';
}

function readAnswer(body: string, status: number, origin: string): unknown {
  let answer: Answer | null = null;
  try {
    answer = JSON.parse(body) as Answer | null;
  } catch {
    // Reported below, with every other answer that is not GraphQL's.
  }
  const error = answer?.errors?.[0];
  if (error) {
    const code = typeof error.extensions?.code === 'string' ? error.extensions.code : `HTTP ${status}`;
    const advice = status === 404 || code === 'GRAPHQL_VALIDATION_FAILED' ? ` ${checkUrl}` : '';
    const message = neutralise(`${String(error.message)} (${code})${advice}`);
    throw new Refused(message, kindOf(code, status), code, error.extensions?.input);
  }
  const values = Object.values(answer?.data ?? {});
  if (values.length > 0) return values.length === 1 ? values[0] : answer?.data;
  throw new Failure(`${origin} gave no GraphQL answer (HTTP ${status}). ${checkUrl}`, kindOf('', status));
}

/** The API that the environment's variables name. Unless `waits` is false, it waits out a short rate limit. */
export function connect({ waits = true } = {}): Api {
  const url = readEndpoint();
  const signingSecret = readSecretVariable(process.env, 'KEYSCOPE_SIGNING_SECRET');
  const patience = waits
    ? { maxWaitSeconds, fetch: attemptAndTellWait }
    : { maxWaitSeconds: 0, fetch: attempt };
  const send = createFetch({ key: readKey(), signingSecret, ...patience });
  return async <T>(query: string, variables: { dryRun?: boolean } = {}) => {
    const headers = { 'content-type': 'application/json', 'user-agent': 'keyscope-cli' };
    let response: Response, body: string;
    try {
      response = await send(url, { method: 'POST', headers, body: JSON.stringify({ query, variables }) });
      body = await response.text();
    } catch (error) {
      const cause = describeError(error);
      const changes = query.startsWith('mutation') && !variables.dryRun;
      const mayHaveRun = changes && !/ECONNREFUSED|getaddrinfo|certificate/.test(cause);
      const advice = mayHaveRun
        ? 'The change may have been made.'
        : 'Is KEYSCOPE_URL right, and the server up?';
      throw new Failure(`No answer from ${url.origin} (${cause}). ${advice}`, 'unavailable');
    }
    return readAnswer(body, response.status, url.origin) as T;
  };
}

/** Reads a connection, newest first, up to `limit` nodes. */
export function readPages<T>(
  api: Api,
  connection: { field: string; filterType: string; selection: string },
  filter: object,
  limit = Infinity,
): Promise<{ nodes: T[]; hasMore: boolean }> {
  const query = `query ($filter: ${connection.filterType}, $first: Int!, $after: String) {
    ${connection.field}(filter: $filter, first: $first, after: $after) {
      nodes { ${connection.selection} }
      pageInfo { hasNextPage endCursor }
    }
  }`;
  return readAllPages((first, after) => api(query, { filter, after, first }), limit);
}
