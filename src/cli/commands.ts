/** Names, flags and help. Each command's code is loaded when it runs, so that none waits for the server's. */
import { readFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import type { Flags } from '../server/settings.js';
import type { EventsFlags } from './events.js';
import { addKeyCommands } from './key-commands.js';
import type { CheckFlags } from './offline/check-schema.js';
import type { CostFlags } from './offline/cost.js';
import type { ScopesFlags } from './offline/scopes.js';
import { addOwnerCommands } from './owner-commands.js';
import { addCommand, refuseEmptyValues, repeatable, withExamples, withPaging } from './shared-flags.js';
import type { OutputFlags } from './terminal.js';
import type { UsageFlags } from './usage.js';

const overview = `
Variables (the last two have a _FILE twin):
  KEYSCOPE_URL             the server's origin or endpoint (default: http://127.0.0.1:4000/graphql)
  KEYSCOPE_KEY             the key to act with
  KEYSCOPE_SIGNING_SECRET  signs requests, if that key must

Exit codes:
  0 done, 1 bad input or another failure, 2 problems in a file or schema, 3 key missing or refused,
  4 not found, 5 server unavailable or rate limited, 6 not confirmed`;

function addServerCommands(program: Command): void {
  withExamples(program.command('serve'), [
    'serve --schema schema.ts',
    'serve --schema schema.js --config keyscope.json --port 8080',
  ])
    .description('serve a schema behind API keys, with the management API')
    .option('--schema <file>', 'a module that exports schema, or typeDefs and resolvers')
    .option('--config <file>', 'a JSON file or a module of options')
    .option('--host <host>', 'where to listen (default: 127.0.0.1)')
    .option('--port <port>', 'where to listen (default: 4000)')
    .action(async (flags: Flags) => (await import('./serve.js')).serve(flags));

  withExamples(program.command('root-key'), ['root-key', 'root-key --config keyscope.json'])
    .description('issue a new root key, straight into the store')
    .option('--config <file>', "the server's configuration")
    .action(async (flags: Flags) => (await import('./serve.js')).issueRootKey(flags));
}

function addActivityCommands(program: Command): void {
  const events = addCommand(program, 'events', 'show the audit trail, newest first', [
    'events --since 24h',
    'events --key-id $ID --type request.denied --all --json',
  ])
    .option('--key-id <id>', "only this key's events, by its id or hint")
    .option('--owner <id>', "only this owner's events, and its keys'")
    .option('--type <type>', 'such as revoked, denied or token.created')
    .option('--since <when>', 'a date, or a duration ago such as 7d')
    .option('--until <when>', 'a date, or a duration ago');
  withPaging(events).action(async (flags: EventsFlags) => (await import('./events.js')).events(flags));

  addCommand(program, 'usage [id]', "show a key's requests over time (default: the calling key)", [
    'usage $ID',
    'usage $ID --by hour --since 48h',
    'usage --owner acme',
    'usage --all',
  ])
    .option('--all', 'an overview of all keys: traffic, refusals, the busiest, and what needs attention')
    .option('--owner <id>', "all of this owner's keys, deleted ones included")
    .addOption(new Option('--by <interval>', 'in UTC').choices(['hour', 'day']).default('day'))
    .option('--since <when>', 'a date, or a duration ago (default: 30d by day, 24h by hour)')
    .option('--until <when>', 'a date, or a duration ago')
    .action(async (id: string | undefined, flags: UsageFlags) =>
      (await import('./usage.js')).usage(id, flags),
    );
}

function addWebhookCommands(program: Command): void {
  const webhooks = withExamples(program.command('webhooks'), ['webhooks status']).description(
    "check the receivers in the server's configuration",
  );
  addCommand(webhooks, 'status', 'show what waits for each receiver, and its last failure', [
    'webhooks status',
  ]).action(async (flags: OutputFlags) => (await import('./webhooks.js')).status(flags));
  addCommand(webhooks, 'test', 'send each receiver a trial event', ['webhooks test']).action(
    async (flags: OutputFlags) => (await import('./webhooks.js')).test(flags),
  );
}

function addPauseCommands(program: Command): void {
  addCommand(program, 'pause', 'refuse every key and anonymous caller, except for key management', [
    'pause',
  ]).action(async (flags: OutputFlags) => (await import('./pause.js')).setPaused(true, flags));
  addCommand(program, 'resume', 'serve requests again after a pause', ['resume']).action(
    async (flags: OutputFlags) => (await import('./pause.js')).setPaused(false, flags),
  );
}

function addOfflineCommands(program: Command): void {
  const noManagement = ['--no-management', 'the schema is served without the management API'] as const;
  const config = ['--config <file>', 'the configuration that the schema is served with'] as const;
  const schemaFile = ['--schema <file>', 'a .graphql file, or a module as for serve'] as const;
  const variables = ['--variables <file>', 'JSON with values that the operations are sent with'] as const;
  const schema = withExamples(program.command('schema'), ['schema check schema.graphql']).description(
    'check a schema, with no server',
  );
  addCommand(schema, 'check <file>', 'print what guards each root field, and fail if one has no rule', [
    'schema check schema.graphql',
    'schema check schema.ts --json',
  ])
    .option(...noManagement)
    .option(...config)
    .action(async (file: string, flags: CheckFlags) =>
      (await import('./offline/check-schema.js')).checkSchema(file, flags),
    );

  addCommand(
    program,
    'scopes <files...>',
    'print the fewest scopes that some operations need, with no server',
    [
      'scopes --schema schema.graphql operations/*.graphql --explain',
      'keys update $ID --scopes "$(keyscope scopes --schema schema.ts operations/*.graphql)"',
    ],
  )
    .requiredOption(...schemaFile)
    .option(...variables)
    .option('--without <scopes>', 'never choose these where a rule has alternatives', repeatable)
    .option('--explain', 'show what needs each scope')
    .option(...noManagement)
    .option(...config)
    .action(async (files: string[], flags: ScopesFlags) =>
      (await import('./offline/scopes.js')).printScopes(files, flags),
    );

  addCommand(program, 'cost <files...>', 'estimate what some operations cost, with no server', [
    'cost --schema schema.graphql operations/*.graphql',
    'cost --schema schema.ts --variables variables.json --max 1000 operations/*.graphql',
  ])
    .requiredOption(...schemaFile)
    .option(...variables)
    .option('--max <points>', "fail if one costs more (default: the configuration's cost.max)")
    .option(...noManagement)
    .option(...config)
    .action(async (files: string[], flags: CostFlags) =>
      (await import('./offline/cost.js')).printCost(files, flags),
    );
}

function readVersion(): string {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

/** Mistakes in the arguments are thrown and not printed, since they may quote a key. */
export function createProgram(): Command {
  const program = new Command('keyscope')
    .description('API keys for GraphQL')
    .version(readVersion(), '--version', 'print the version')
    .hook('preAction', (_, command) => refuseEmptyValues(command))
    .exitOverride()
    .configureOutput({ outputError: () => undefined });
  addServerCommands(program);
  addKeyCommands(program);
  addOwnerCommands(program);
  addActivityCommands(program);
  addWebhookCommands(program);
  addPauseCommands(program);
  addOfflineCommands(program);
  return withExamples(program, [
    'keys create --name "Acme reports" --scopes orders:read --expires 90d',
    'keys revoke --stdin < leaked.txt',
  ]).addHelpText('after', overview);
}
