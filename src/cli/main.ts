#!/usr/bin/env node
import { CommanderError } from 'commander';
import { KeyscopeError } from '../errors.js';
import { describeError } from '../logger.js';
import { createProgram } from './commands.js';
import { exitCodes, Failure } from './failure.js';
import { remark } from './terminal.js';

/** Commander quotes what it does not understand, which could be a key of any format. */
function withoutValues(message: string): string {
  return message
    .replace(/(unknown option '[^=]*=).*'/, "$1…'")
    .replace(/(?<=(?:command|option|argument) ')(?!--)\S{16,}'/, "…'");
}

async function report(error: unknown): Promise<void> {
  process.exitCode = exitCodes[error instanceof Failure ? error.kind : 'failed'];
  const isOurs = error instanceof Failure || error instanceof KeyscopeError;
  const message =
    error instanceof CommanderError
      ? withoutValues(error.message)
      : `keyscope: ${isOurs ? error.message : describeError(error)}`;
  const { redactCredentials } = await import('../keys/format.js');
  remark(...redactCredentials(message, process.env.KEYSCOPE_KEY).split('\n'));
}

// A reader such as `head` may stop early. That is no failure, and the command keeps its own exit code.
process.stderr.on('error', () => undefined);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  process.exitCode = exitCodes.failed;
  remark(`keyscope: cannot write the output (${error.code})`);
});

try {
  await createProgram().parseAsync();
} catch (error) {
  const hasAnswered = error instanceof CommanderError && /^commander\.(?:help|version)/.test(error.code);
  if (hasAnswered) process.exitCode = error.exitCode;
  else await report(error);
}
// A user's schema or configuration may hold connections of its own open.
process.stdout.write('', () => process.stderr.write('', () => setImmediate(() => process.exit())));
