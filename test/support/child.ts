import { spawn } from 'node:child_process';
import { killAtTeardown } from './cleanup.js';

const START_TIMEOUT_MS = 45_000;
const STOP_TIMEOUT_MS = 30_000;
const QUOTED_OUTPUT_CHARS = 4000;

export interface Child {
  pid: number;
  stdout(): string;
  stderr(): string;
  /** The exit code, or null after a fatal signal. Settles once all output has been read. */
  exited: Promise<number | null>;
  signal(name: NodeJS.Signals): void;
  /** Resolves once stdout matches. Otherwise kills the process and rejects with its output. */
  printed(pattern: RegExp): Promise<RegExpExecArray>;
  /** Sends SIGTERM. A process that ignores it is killed, and gives null. */
  stop(): Promise<number | null>;
  kill(): Promise<void>;
}

interface ChildOptions {
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  input?: string | Buffer;
}

/** Starts a process that cannot outlive this one, and collects its output. */
export function startChild(command: string, args: string[], { env, cwd, input }: ChildOptions = {}): Child {
  const child = spawn(command, args, { env, cwd });
  killAtTeardown(child);

  let stdout = '';
  let stderr = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr += text));
  child.on('error', (error) => (stderr += error.message));
  // A program may exit without reading its input.
  child.stdin.on('error', () => {}).end(input);
  const exited = new Promise<number | null>((resolve) => child.once('close', resolve));

  function printed(pattern: RegExp): Promise<RegExpExecArray> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => child.kill('SIGKILL'), START_TIMEOUT_MS);
      const look = (): void => {
        const match = pattern.exec(stdout);
        if (!match) return;
        clearTimeout(timer);
        child.stdout.off('data', look);
        resolve(match);
      };
      child.stdout.on('data', look);
      look();
      void exited.then((code) => {
        clearTimeout(timer);
        const output = stdout.slice(-QUOTED_OUTPUT_CHARS) + stderr.slice(-QUOTED_OUTPUT_CHARS);
        const ending = code ?? child.signalCode;
        reject(new Error(`${command} ended (${ending}) without printing ${pattern}:\n${output}`));
      });
    });
  }

  return {
    pid: child.pid as number,
    stdout: () => stdout,
    stderr: () => stderr,
    exited,
    printed,
    signal: (name) => void child.kill(name),
    async stop() {
      // A frozen process handles no SIGTERM until it runs again.
      child.kill('SIGCONT');
      child.kill('SIGTERM');
      const timer = setTimeout(() => child.kill('SIGKILL'), STOP_TIMEOUT_MS);
      return exited.finally(() => clearTimeout(timer));
    },
    async kill() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}
