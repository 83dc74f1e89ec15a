import { createClient } from 'graphql-ws';
import { onTestFinished } from 'vitest';
import WebSocket from 'ws';

/** A graphql-ws client. `start(query)` gives a function that waits for the next result, `{ refused }` or `'complete'`. */
export function connect(url, { params, headers } = {}) {
  const client = createClient({
    url,
    connectionParams: params,
    lazy: true,
    lazyCloseTimeout: 60_000,
    retryAttempts: 0,
    webSocketImpl: class extends WebSocket {
      constructor(address, protocols) {
        super(address, protocols, { headers });
      }
    },
  });
  onTestFinished(() => client.dispose().catch(() => undefined));
  return (query, variables) => {
    const results = client.iterate({ query, variables });
    const next = () =>
      results.next().then(
        ({ done, value }) => (done ? 'complete' : value),
        (error) => ({
          refused: Array.isArray(error)
            ? (error[0].extensions?.code ?? error[0].message)
            : `${error.code} ${error.reason}`,
        }),
      );
    return Object.assign(next, { stop: () => results.return() });
  };
}
