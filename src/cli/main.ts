#!/usr/bin/env node
import { Command } from 'commander';
import { KeyscopeError } from '../errors.js';
import { describeError } from '../logger.js';
import type { Flags } from '../server/settings.js';

const program = new Command('keyscope').description('API keys for GraphQL');

// The server's code is loaded only by the commands that need it.
program
  .command('serve')
  .description('serve a schema behind API keys, with the management API')
  .option('--schema <file>', 'a module that exports schema, or typeDefs and resolvers')
  .option('--config <file>', 'a JSON file or a module of options')
  .option('--host <host>', 'where to listen (default: 127.0.0.1)')
  .option('--port <port>', 'where to listen (default: 4000)')
  .action(async (flags: Flags) => (await import('./serve.js')).serve(flags));

program
  .command('root-key')
  .description('issue a new root key, straight into the store')
  .option('--config <file>', "the server's configuration")
  .action(async (flags: Flags) => (await import('./serve.js')).issueRootKey(flags));

try {
  await program.parseAsync();
} catch (error) {
  process.stderr.write(
    `keyscope: ${error instanceof KeyscopeError ? error.message : describeError(error)}\n`,
  );
  process.exitCode = 1;
}
// A user's schema or configuration may hold connections of its own open.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
