import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

export interface Proxy {
  port: number;
  /** Drops every connection, and each new one, until `restore`. */
  cut(): void;
  /** Keeps connections open but passes nothing on. `restore` delivers what was held. */
  hold(): void;
  restore(): void;
  stop(): Promise<void>;
}

/** A loopback TCP proxy, to part one client from a server that the others still reach. */
export async function startProxy(targetPort: number): Promise<Proxy> {
  let state: 'open' | 'held' | 'cut' = 'open';
  const sockets = new Set<Socket>();
  let held: (() => void)[] = [];

  function pass(step: () => void): void {
    if (state === 'held') held.push(step);
    else step();
  }

  function forward(from: Socket, to: Socket): void {
    sockets.add(from);
    from.on('data', (chunk) => pass(() => to.write(chunk)));
    // 'close' follows every error.
    from.on('error', () => {});
    from.on('close', () => {
      sockets.delete(from);
      pass(() => to.end());
    });
  }

  const server = createServer({ noDelay: true }, (client) => {
    if (state === 'cut') return void client.destroy();
    const target = connect({ host: '127.0.0.1', port: targetPort, noDelay: true });
    forward(client, target);
    forward(target, client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  function cut(): void {
    state = 'cut';
    held = [];
    for (const socket of sockets) socket.destroy();
  }

  return {
    port: (server.address() as AddressInfo).port,
    cut,
    hold() {
      state = 'held';
    },
    restore() {
      state = 'open';
      for (const step of held.splice(0)) step();
    },
    async stop() {
      cut();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
