import { type Command, Option } from 'commander';
import type { ExportFlags } from './export.js';
import { addImportCommand } from './import/command.js';
import type * as Keys from './keys.js';
import { addCommand, repeatable, withBudget, withExamples, withPaging, yes } from './shared-flags.js';

const load = (): Promise<typeof Keys> => import('./keys.js');

function withSettings(command: Command): Command {
  command
    .option('--scopes <list>', 'such as orders:read,orders:write', repeatable)
    .option('--roles <list>', "from the server's configuration", repeatable)
    .option('--expires <when>', 'a duration such as 90d, a date, or never')
    .option('--resources <type=ids>', 'such as project=1,2; repeat it for each type', repeatable)
    .option('--allowed-fields <list>', 'such as Query.order,Mutation.*', repeatable)
    .option('--allowed-ips <list>', 'addresses and CIDR ranges', repeatable)
    .option('--require-signature', 'refuse requests that are not signed');
  return withBudget(command);
}

function withFilter(command: Command): Command {
  return command
    .option('--search <text>', 'the start of an id, a hint, a name or a word of the name')
    .option('--owner <id>', "only this owner's keys")
    .option('--created-by <user>', 'keys that this signed-in user made')
    .option('--parent <id>', "this key's children")
    .option('--status <status>', 'active, disabled, expired or revoked')
    .option('--environment <name>', 'such as live or test')
    .option('--scope <scope>', 'keys that list exactly this scope')
    .option('--expires-within <duration>', 'such as 14d; expired keys match too')
    .option('--unused-for <duration>', 'such as 30d; keys never used match too')
    .option('--not-rotated-for <duration>', 'such as 90d');
}

function addEverydayCommands(keys: Command): void {
  const create = addCommand(keys, 'create', 'issue a key, and show its text once', [
    'keys create --name "Acme reports" --owner acme --scopes orders:read --expires 90d',
    'keys create --name Trial --rate-limits 10/1s --credits 1000 --refill 1000/month --json',
  ])
    .requiredOption('--name <name>', 'what the key is for')
    .option('--owner <id>', 'the customer that it belongs to')
    .option('--environment <name>', 'default: live')
    .option('--format <name>', "a key format from the server's configuration");
  withSettings(create).action(async (flags: Keys.CreateFlags) => (await load()).create(flags));

  const list = addCommand(keys, 'list', 'list keys, newest first', [
    'keys list --owner acme',
    'keys list --status active --unused-for 90d --all --json',
  ]);
  withPaging(withFilter(list)).action(async (flags: Keys.ListFlags) => (await load()).list(flags));

  addCommand(keys, 'show [id]', 'show a key and its unused scopes (default: the calling key)', [
    'keys show',
    'keys show $ID --unused-for 90d',
  ])
    .option('--unused-for <duration>', 'how long a scope must lie unused to be listed', '30d')
    .action(async (id: string | undefined, flags: Keys.ShowFlags) => (await load()).show(id, flags));

  const update = addCommand(keys, 'update <id>', 'change a key; each flag replaces that whole setting', [
    'keys update $ID --scopes orders:read,orders:write --clear allowed-ips',
    'keys update $ID --disable',
  ]).option('--name <name>', 'what the key is for');
  withSettings(update)
    .option('--clear <list>', 'settings to remove, named like their flags', repeatable)
    .option('--if-revision <number>', 'change nothing if the key has changed since keys show gave this')
    .option('--add-credits <count>', 'add to the balance, or with a minus take from it')
    .option('--disable', 'stop the key until it is enabled')
    .addOption(new Option('--enable', 'let a disabled key work again').conflicts('disable'))
    .action(async (id: string, flags: Keys.UpdateFlags) => (await load()).update(id, flags));
}

function addFinalCommands(keys: Command): void {
  addCommand(keys, 'rotate <id>', 'give a key new text, and keep its id and settings', [
    'keys rotate $ID --grace 24h',
    'keys rotate $ID --signing-secret --yes',
  ])
    .option('--grace <duration>', 'how long the old text still works (default: 0)')
    .addOption(new Option('--signing-secret', 'replace only the signing secret').conflicts('grace'))
    .option(...yes)
    .action(async (id: string, flags: Keys.RotateFlags) => (await load()).rotate(id, flags));

  addCommand(keys, 'end-grace <id>', "stop a rotated key's old text now", ['keys end-grace $ID'])
    .option(...yes)
    .action(async (id: string, flags: Keys.FinalFlags) => (await load()).endGrace(id, flags));

  addCommand(keys, 'revoke [id]', 'stop a key for good', [
    'keys revoke $ID --reason "Left the company"',
    'keys revoke --stdin < leaked.txt',
    'keys revoke --owner acme --yes',
  ])
    .option('--stdin', "find the key by its text, read from standard input; only the text's hash is sent")
    .option('--owner <id>', "revoke all of this owner's keys")
    .option('--reason <text>', 'for the audit trail')
    .option(...yes)
    .action(async (id: string | undefined, flags: Keys.RevokeFlags) => (await load()).revoke(id, flags));

  addCommand(keys, 'delete <id>', 'remove a key; its audit events stay', ['keys delete $ID'])
    .option(...yes)
    .action(async (id: string, flags: Keys.FinalFlags) => (await load()).remove(id, flags));
}

function addFileCommands(keys: Command): void {
  addImportCommand(keys);

  const exporting = addCommand(keys, 'export', 'write all keys as CSV or JSON, with no secret or hash', [
    'keys export --output keys.csv',
    'keys export --owner acme --json',
  ]).option('-o, --output <file>', 'default: standard output');
  withFilter(exporting).action(async (flags: ExportFlags) => (await import('./export.js')).exportKeys(flags));
}

export function addKeyCommands(program: Command): void {
  const keys = withExamples(program.command('keys'), ['keys list', 'keys create --help']).description(
    "issue, inspect, change and revoke keys; a key's hint serves as its id",
  );
  addEverydayCommands(keys);
  addFinalCommands(keys);
  addFileCommands(keys);
}
