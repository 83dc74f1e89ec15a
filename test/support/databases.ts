import { obtainBinary } from './binaries.js';
import { startChild, type Child } from './child.js';
import { storeFolder } from './cleanup.js';
import { freePort } from './ports.js';

const PORT_ATTEMPTS = 5;

export interface DatabaseServer {
  /** Names no database: for MongoDB, append `/name`. */
  url: string;
  port: number;
  dir: string;
  /** Changes with each `start`. */
  readonly pid: number;
  stop(): Promise<void>;
  kill(): Promise<void>;
  /** Starts a stopped or killed server again, with the same port and folder. */
  start(): Promise<void>;
  /** Suspends the process: connections stay open and nothing is answered. */
  freeze(): void;
  thaw(): void;
}

interface Settings {
  args?: string[];
  /** For its data. By default that may be in memory, where a write costs less than it would for a user. */
  dir?: string;
}

interface Launch {
  scheme: string;
  command: string;
  dir?: string | undefined;
  args(port: string, dir: string): string[];
  /** Readiness is read from the log, since an answer on the port could come from another process. */
  ready: RegExp;
}

async function startOn(
  port: number,
  { scheme, command, dir = storeFolder(), args, ready }: Launch,
): Promise<DatabaseServer> {
  let child: Child;
  let running = false;

  async function start(): Promise<void> {
    if (running) return;
    child = startChild(command, args(String(port), dir), { cwd: dir });
    running = true;
    void child.exited.then(() => (running = false));
    await child.printed(ready);
  }

  await start();
  return {
    url: `${scheme}://127.0.0.1:${port}`,
    port,
    dir,
    get pid() {
      return child.pid;
    },
    start,
    stop: async () => void (await child.stop()),
    kill: () => child.kill(),
    freeze: () => child.signal('SIGSTOP'),
    thaw: () => child.signal('SIGCONT'),
  };
}

export async function startDatabase(launch: Launch): Promise<DatabaseServer> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await startOn(await freePort(), launch);
    } catch (error) {
      // A parallel run can take a port between its being found and being used.
      if (attempt === PORT_ATTEMPTS || !/address already in use/i.test(String(error))) throw error;
    }
  }
}

/** A standalone MongoDB server on a free loopback port. */
export async function startMongod({ args = [], dir }: Settings = {}): Promise<DatabaseServer> {
  return startDatabase({
    scheme: 'mongodb',
    command: obtainBinary('mongod'),
    dir,
    args: (port, dir) => [
      ...['--bind_ip', '127.0.0.1', '--port', port, '--dbpath', dir, '--nounixsocket'],
      ...['--setParameter', 'diagnosticDataCollectionEnabled=false'],
      ...args,
    ],
    ready: /waiting for connections/i,
  });
}

/**
 * A Redis server on a free loopback port. `stop` saves its data, and `kill` loses what came after the last
 * `stop` or SAVE. Pass `['--save', '']` to keep nothing, or `['--appendonly', 'yes']` to keep everything.
 */
export async function startRedis({ args = [], dir }: Settings = {}): Promise<DatabaseServer> {
  return startDatabase({
    scheme: 'redis',
    command: obtainBinary('redis-server'),
    dir,
    // Any save point makes Redis save when it stops. This one is too far off to cause a snapshot under load.
    args: (port, dir) => [
      '--bind',
      '127.0.0.1',
      '--port',
      port,
      '--dir',
      dir,
      '--save',
      '86400',
      '1',
      ...args,
    ],
    ready: /ready to accept connections/i,
  });
}
