export interface Page<T> {
  readonly nodes: readonly T[];
  readonly pageInfo: { readonly hasNextPage: boolean; readonly endCursor: string | null };
}

const maxPageSize = 200;

/** Reads a connection up to `limit` nodes. A page that the server finds too large is asked for in halves. */
export async function readAllPages<T>(
  load: (first: number, after: string | null) => Promise<Page<T>>,
  limit = Infinity,
): Promise<{ nodes: T[]; hasMore: boolean }> {
  const nodes: T[] = [];
  let pageSize = Math.min(maxPageSize, limit);
  for (let after: string | null = null; ;) {
    let page: Page<T>;
    try {
      page = await load(Math.min(pageSize, limit - nodes.length), after);
    } catch (error) {
      if ((error as { code?: unknown }).code !== 'LIMIT_EXCEEDED' || pageSize === 1) throw error;
      pageSize = Math.floor(pageSize / 2);
      continue;
    }
    nodes.push(...page.nodes);
    const hasMore = page.pageInfo.hasNextPage;
    if (!hasMore || nodes.length >= limit) return { nodes, hasMore };
    after = page.pageInfo.endCursor;
  }
}
