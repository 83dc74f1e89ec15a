import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { currentBuild, type Build } from './builds.js';
import { startChild, type Child } from './child.js';
import { storeFolder, temporaryFolder } from './cleanup.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** A shell's extra certificates would be read at each start, and loopback needs none. */
const SETTING = /^(KEYSCOPE_.*|(MONGODB_URI|REDIS_URL)(_FILE)?|HOST|PORT|NODE_EXTRA_CA_CERTS)$/;

interface ProgramOptions {
  env?: NodeJS.ProcessEnv;
  input?: string | Buffer;
  /** The checkout, unless given. */
  cwd?: string;
  /** The checkout's, unless given. */
  build?: Build;
}

interface ServerOptions extends Omit<ProgramOptions, 'input'> {
  schema?: string;
  /** A path, or options to write to a JSON file. */
  config?: string | object;
  args?: string[];
}

interface RequestOptions {
  key?: string;
  variables?: Record<string, unknown>;
  headers?: Record<string, string>;
}

export interface RunningServer extends Pick<Child, 'pid' | 'stdout' | 'stderr' | 'stop' | 'kill'> {
  origin: string;
  url: string;
  /** The key that a first start prints, or else the KEYSCOPE_ROOT_KEY that was given. */
  rootKey: string | undefined;
  request(
    query: string,
    options?: RequestOptions,
  ): Promise<{ status: number; headers: Headers; body: unknown }>;
}

export function startProgram(
  args: string[],
  { env, input, cwd = ROOT, build = currentBuild }: ProgramOptions,
): Child {
  const program = join(build.dist, 'cli/main.js');
  if (!existsSync(program)) throw new Error('The program is not built. Run `npm run build`.');
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !SETTING.test(name)));
  return startChild(process.execPath, [program, ...args], { env: { ...inherited, ...env }, input, cwd });
}

function configFile(config: string | object): string {
  if (typeof config === 'string') return config;
  const file = join(temporaryFolder(), 'keyscope.json');
  writeFileSync(file, JSON.stringify(config));
  return file;
}

/** Runs the built program to its end, with none of the Keyscope settings of this shell. */
export async function runProgram(
  args: string[],
  options: ProgramOptions = {},
): Promise<{ code: number | null; stdout: string; stderr: string }> {
  const child = startProgram(args, options);
  return { code: await child.exited, stdout: child.stdout(), stderr: child.stderr() };
}

/** Runs `keyscope serve` on a free loopback port, and resolves once it has printed its address. */
export async function startServer(options: ServerOptions = {}): Promise<RunningServer> {
  const { schema, config, env = {}, args = [], cwd, build } = options;
  const flags = [
    ...(schema ? ['--schema', schema] : []),
    ...(config ? ['--config', configFile(config)] : []),
  ];
  const child = startProgram(['serve', '--port', '0', ...flags, ...args], {
    env: 'KEYSCOPE_DATA_DIR' in env ? env : { ...env, KEYSCOPE_DATA_DIR: storeFolder() },
    cwd,
    build,
  });
  const [url] = await child.printed(/http:\/\/127\.0\.0\.1:\d+\/graphql/);

  return {
    origin: new URL(url).origin,
    url,
    rootKey: /Root key: +(\S+)/.exec(child.stdout())?.[1] ?? env.KEYSCOPE_ROOT_KEY,
    pid: child.pid,
    stdout: child.stdout,
    stderr: child.stderr,
    stop: child.stop,
    kill: child.kill,
    async request(query, { key, variables, headers = {} } = {}) {
      const sent = new Headers({ 'content-type': 'application/json' });
      if (key !== undefined) sent.set('x-api-key', key);
      for (const [name, value] of Object.entries(headers)) sent.set(name, value);
      const body = JSON.stringify({ query, variables });
      const response = await fetch(url, { method: 'POST', headers: sent, body });
      const isJson = response.headers.get('content-type')?.includes('json');
      return {
        status: response.status,
        headers: response.headers,
        body: await (isJson ? response.json() : response.text()),
      };
    },
  };
}
