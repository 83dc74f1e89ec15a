/** Keeps one owner's management calls from holding up other customers. The operator's own keys are not bound by it. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { GraphQLError, type GraphQLResolveInfo, OperationTypeNode } from 'graphql';
import type { Meter } from '../keys/position.js';
import { sizeOf } from '../keys/size.js';
import { settledWithin } from '../maybe-promise.js';
import type { Session } from '../requests/session.js';
import { countRepeats } from './selected.js';

const maxBytes = 4 * 2 ** 20;
const maxRepeats = 8;
/** A change that waits for a store must not hold up its owner's next one for long. */
const longestTurnMs = 500;

const usedBytes = new WeakMap<Session, number>();
const meters = new WeakMap<GraphQLResolveInfo, Meter>();

function limitExceeded(message: string): GraphQLError {
  const error = new GraphQLError(message, { extensions: { code: 'LIMIT_EXCEEDED' } });
  error.stack = undefined;
  return error;
}

/** For a listing, which counts its rows as it reads them, and whose result is then not counted again. */
export function takeMeter(info: GraphQLResolveInfo): Meter | undefined {
  const meter = meters.get(info);
  meters.delete(info);
  return meter;
}

/** A field is refused before it starts or not at all, so that no change is left half made or unreported. */
async function runMetered(
  session: Session,
  args: object,
  info: GraphQLResolveInfo,
  resolve: () => unknown,
): Promise<unknown> {
  const repeats = countRepeats(info, maxRepeats);
  if (repeats > maxRepeats)
    throw limitExceeded(`The limit is ${maxRepeats} aliases of one field within a result.`);
  const count = (data: unknown): boolean => {
    const before = usedBytes.get(session) ?? 0;
    const after = before + repeats * sizeOf(data, maxBytes - before);
    usedBytes.set(session, after);
    return after <= maxBytes;
  };
  if (!count(args)) {
    throw limitExceeded("The limit is 4 MiB of keys and events in one request of an owner's key. Split it.");
  }
  meters.set(info, count);
  const result = await resolve();
  if (meters.has(info)) count(result);
  return result;
}

export class Allowances {
  /** The end of each owner's queue. Changes have their own, so that no child's listings delay its revocation. */
  readonly #queues = new Map<string, Promise<unknown>>();

  /** Runs an owner's fields one at a time, with a turn of the event loop between them. */
  run(session: Session, args: object, info: GraphQLResolveInfo, resolve: () => unknown): unknown {
    const { ownerId, parentId } = session.caller?.key ?? {};
    if (ownerId == null) return resolve();
    const isChange = info.operation.operation === OperationTypeNode.MUTATION && parentId === null;
    const name = `${isChange ? 'changes' : 'others'} ${ownerId}`;
    const turn = (this.#queues.get(name) ?? Promise.resolve()).then(() => nextTurn());
    const result = turn.then(() => runMetered(session, args, info, resolve));
    const turnEnd = turn.then(() => settledWithin(result, longestTurnMs));
    this.#queues.set(name, turnEnd);
    void turnEnd.then(() => this.#queues.get(name) === turnEnd && this.#queues.delete(name));
    return result;
  }
}
