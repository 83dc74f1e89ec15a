import { GraphiQL, type GraphiQLProps } from 'graphiql';
import { createElement } from 'react';
import { createRoot } from 'react-dom/client';
import type { Appearance, FromFrame } from './messages.js';

/** Queries, variables and results may hold keys, so GraphiQL's history stays in memory. */
function memoryStorage(): NonNullable<GraphiQLProps['storage']> {
  const items = new Map<string, string>();
  return {
    getItem: (name) => items.get(name) ?? null,
    setItem: (name, value) => void items.set(name, value),
    removeItem: (name) => void items.delete(name),
    clear: () => items.clear(),
    get length() {
      return items.size;
    },
  };
}

function start(port: MessagePort): void {
  const send = (message: FromFrame, ports: MessagePort[] = []): void => port.postMessage(message, ports);
  const fetcher: GraphiQLProps['fetcher'] = (operation, options) =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = ({ data }: MessageEvent<object>) => {
        port1.close();
        resolve(data);
      };
      send({ operation, headers: options?.headers ?? {} }, [port2]);
    });
  const root = createRoot(document.body.appendChild(document.createElement('main')));
  const fixed = { fetcher, storage: memoryStorage(), showPersistHeadersSettings: false };
  port.onmessage = ({ data }: MessageEvent<Appearance>) => {
    root.render(
      createElement(GraphiQL, { ...fixed, forcedTheme: data.theme, defaultQuery: data.defaultQuery }),
    );
    send('ready');
  };
}

addEventListener('message', ({ source, ports: [port] }) => {
  if (source === parent && port) start(port);
});
