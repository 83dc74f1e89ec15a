import { openSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { ReadStream } from 'node:tty';
import { decodeText } from '../server/read-text.js';
import { neutralise } from '../display/plain-text.js';
import { Failure } from './failure.js';

export interface ConfirmFlags {
  readonly yes?: boolean;
}

/** The keyboard, even where standard input is a pipe. Null if nobody would see a question. */
function openKeyboard(): ReadStream | null {
  if (!process.stderr.isTTY) return null;
  if (process.stdin.isTTY) return process.stdin;
  try {
    return new ReadStream(openSync(process.platform === 'win32' ? '\\\\.\\CONIN$' : '/dev/tty', 'r'));
  } catch {
    return null;
  }
}

/** Ctrl-C and Ctrl-D give an empty answer. */
async function ask(input: ReadStream, prompt: string, { echo }: { echo: boolean }): Promise<string> {
  const lines = createInterface({ input, output: echo ? process.stderr : undefined, terminal: true });
  if (!echo) process.stderr.write(prompt);
  const answer = await new Promise<string | null>((resolve) => {
    lines.once('close', () => resolve(null)).question(prompt, resolve);
  });
  lines.close();
  if (!echo || answer === null) process.stderr.write('\n');
  return answer ?? '';
}

/** Returns only if the user agrees. `question` is not called with `--yes`, so scripts need no right to read. */
export async function confirm(
  { yes }: ConfirmFlags,
  question: () => string | Promise<string>,
  why = 'This cannot be undone',
): Promise<void> {
  if (yes) return;
  const keyboard = openKeyboard();
  if (!keyboard) throw new Failure(`${why}, and there is no terminal to ask on. Add --yes.`, 'notConfirmed');
  const answer = await ask(keyboard, `${neutralise(await question())} [y/N] `, { echo: true });
  if (!/^y(?:es)?$/i.test(answer.trim())) throw new Failure('Nothing was changed.', 'notConfirmed');
}

/** One key from standard input, without the header name or the quotes that it may have been copied with. */
export async function readKeyText(): Promise<string> {
  const given = process.stdin.isTTY
    ? await ask(process.stdin, 'Paste the key (it is not shown): ', { echo: false })
    : decodeText(await buffer(process.stdin), 'standard input');
  const text = given
    .trim()
    .replace(/^(?:x-api-key:\s*|(?:authorization:\s*)?(?:bearer|apikey)\s+)/i, '')
    .replace(/^(["'`])(.*)\1$/, '$2');
  if (!/^\S+$/.test(text)) throw new Failure('Standard input must hold one key and nothing else.');
  return text;
}
