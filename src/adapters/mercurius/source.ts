/**
 * Mercurius also runs a document that comes as a syntax tree, in JSON text or as an object. A tree that no parser made
 * can hide its fields from validation and from the guards, and still run. So Mercurius is only ever given GraphQL text.
 */
import { type DocumentNode, GraphQLError, print } from 'graphql';

const mayBeJson = /^\s*(?:\{\s*["}]|[["\d-]|true|false|null)/;

export const notText = (): GraphQLError => new GraphQLError('The query must be GraphQL text.');

/** A socket passes on whatever its client sent. Elsewhere a tree is the host's own. */
export function asGraphQLText(source: unknown, isFromSocket: boolean): string {
  // A comma at the end means nothing in GraphQL, and no JSON has one.
  if (typeof source === 'string') return mayBeJson.test(source) ? `${source},` : source;
  if (isFromSocket || typeof source !== 'object' || source === null) throw notText();
  return print(source as DocumentNode);
}
