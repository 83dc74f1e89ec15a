import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

// Below the range that the system gives to outgoing connections, one of which could otherwise take the port
// of a stopped server. That also holds for a Redis Cluster bus, which listens 10,000 higher.
const FIRST_PORT = 12_000;
const PORT_COUNT = 10_000;
const ATTEMPTS = 100;

function canListen(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

/** A loopback port on which nothing listens. */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const port = FIRST_PORT + randomInt(PORT_COUNT);
    if (await canListen(port)) return port;
  }
  throw new Error(`Found no free loopback port in ${ATTEMPTS} attempts.`);
}
