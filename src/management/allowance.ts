/** Keeps one owner's management calls from holding up other customers. The operator's own keys are not bound by it. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { GraphQLError, type GraphQLResolveInfo, OperationTypeNode, valueFromASTUntyped } from 'graphql';
import { managementMark } from '../directives/uses.js';
import type { Meter } from '../keys/position.js';
import { sizeOf } from '../size.js';
import { settledWithin } from '../maybe-promise.js';
import type { Session } from '../requests/session.js';
import { countRepeats, rootFields, selectedValues } from './selected.js';

const maxBytes = 4 * 2 ** 20;
const maxRepeats = 8;
/** A change that waits for a store must not hold up its owner's next one for long. */
const longestTurnMs = 500;

const inputBytes = new WeakMap<Session, number>();
const resultBytes = new WeakMap<Session, number>();
/** By an execution's variables, which are the one object that all of its fields share. */
const excesses = new WeakMap<object, string | null>();
const meters = new WeakMap<GraphQLResolveInfo, Meter>();

const isMutation = ({ operation }: GraphQLResolveInfo): boolean =>
  operation.operation === OperationTypeNode.MUTATION;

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

/** Adds to what a request has used, and says whether that is still within the limit. */
function add(used: WeakMap<Session, number>, session: Session, data: unknown, repeats: number): boolean {
  const before = used.get(session) ?? 0;
  const after = before + repeats * sizeOf(data, maxBytes - before);
  used.set(session, after);
  return after <= maxBytes;
}

/** What the document alone shows to be too much, in any of its management fields. */
function findExcess(session: Session, info: GraphQLResolveInfo): string | null {
  const fields = info.schema.getRootType(info.operation.operation)?.getFields();
  for (const nodes of rootFields(info)) {
    const [node] = nodes;
    if (!node || !fields?.[node.name.value]?.extensions[managementMark]) continue;
    const repeats = countRepeats(info, maxRepeats, nodes);
    if (repeats > maxRepeats) return `The limit is ${maxRepeats} aliases of one field within a result.`;
    const args = node.arguments?.map(({ value }) => valueFromASTUntyped(value, info.variableValues));
    if (!add(inputBytes, session, args, repeats))
      return "The limit is 4 MiB of input in one request of an owner's key. Split it.";
  }
  return null;
}

/** A field is refused before it starts or not at all, so that no change is left half made. */
async function runMetered(
  session: Session,
  info: GraphQLResolveInfo,
  resolve: () => unknown,
): Promise<unknown> {
  if (!excesses.has(info.variableValues)) excesses.set(info.variableValues, findExcess(session, info));
  const excess = excesses.get(info.variableValues);
  if (excess) throw limitExceeded(excess);
  const repeats = countRepeats(info, maxRepeats);
  const count = (data: unknown): boolean => add(resultBytes, session, data, repeats);
  if (!count(null)) {
    throw limitExceeded(
      "The limit is 4 MiB of keys and events in one request of an owner's key. The fields before this one have run. Split it.",
    );
  }
  meters.set(info, count);
  const result = await resolve();
  // Changes run one at a time, so only what is selected of their results stays in memory.
  if (meters.has(info)) count(isMutation(info) ? selectedValues(result, info) : result);
  return result;
}

export class Allowances {
  /** The end of each owner's queue. Changes have their own, so that no child's listings delay its revocation. */
  readonly #queues = new Map<string, Promise<unknown>>();

  /** Runs an owner's fields one at a time, with a turn of the event loop between them. */
  run(session: Session, info: GraphQLResolveInfo, resolve: () => unknown): unknown {
    const { ownerId, parentId } = session.caller?.key ?? {};
    if (ownerId == null) return resolve();
    const isChange = isMutation(info) && parentId === null;
    const name = `${isChange ? 'changes' : 'others'} ${ownerId}`;
    const turn = (this.#queues.get(name) ?? Promise.resolve()).then(() => nextTurn());
    const result = turn.then(() => runMetered(session, info, resolve));
    const turnEnd = turn.then(() => settledWithin(result, longestTurnMs));
    this.#queues.set(name, turnEnd);
    void turnEnd.then(() => this.#queues.get(name) === turnEnd && this.#queues.delete(name));
    return result;
  }
}
