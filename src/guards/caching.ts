import type { GraphQLResolveInfo } from 'graphql';

interface CacheControl {
  setCacheHint?: (hint: object) => void;
}

/**
 * For Apollo's cache-control plugin, where Keyscope's has not already said so: without it, or for a caller with no key
 * whose answer is not everyone's. A hint that the resolver sets afterwards would replace this one, so it is ignored.
 */
export function keepFromCaches(info: GraphQLResolveInfo): void {
  const { cacheControl } = info as { cacheControl?: CacheControl };
  if (!cacheControl) return;
  cacheControl.setCacheHint?.({ maxAge: 0, scope: 'PRIVATE' });
  cacheControl.setCacheHint = (): void => undefined;
}
