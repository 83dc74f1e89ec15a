import { GraphQLError, locatedError } from 'graphql';
import type { Position } from '../../adapters/graphql-jit.js';

/** An error, with where it stands in the document and the path to the value that it has made null. */
interface Placed {
  readonly error: GraphQLError;
  readonly order: readonly number[];
  readonly nulled: readonly (string | number)[];
}

function place(error: GraphQLError, root: Position): Placed {
  const path = error.path ?? [];
  const order: number[] = [];
  let position: Position | undefined = root;
  let nulledDepth = 0;
  for (const step of path) {
    position = position?.inner.get(typeof step === 'number' ? '' : step);
    order.push(typeof step === 'number' ? step : (position?.order ?? 0));
    if (position?.isNullable) nulledDepth = order.length;
  }
  return { error, order, nulled: path.slice(0, nulledDepth) };
}

function byOrder(a: Placed, b: Placed): number {
  const step = a.order.findIndex((order, index) => order !== b.order[index]);
  return (a.order[step] ?? 0) - (b.order[step] ?? 0);
}

/** What was thrown with a path of its own, as a denial is, stays as it is. */
function rebuild({ originalError, message, path, locations }: GraphQLError): GraphQLError {
  const isOwn = originalError === undefined && message !== '';
  const error = isOwn ? new GraphQLError(message, { path }) : locatedError(originalError, undefined, path);
  return error.locations ? error : Object.assign(error, { locations });
}

/** graphql-jit's errors as graphql-js gives them: in the document's order, and none from within what is already null. */
export function asGraphQLJsErrors(errors: readonly GraphQLError[], root: Position): GraphQLError[] {
  const kept: GraphQLError[] = [];
  let nulled: Placed['nulled'] | undefined;
  for (const placed of errors.map((error) => place(error, root)).sort(byOrder)) {
    if (nulled?.every((step, index) => step === placed.error.path?.[index])) continue;
    nulled = placed.nulled;
    kept.push(rebuild(placed.error));
  }
  return kept;
}
