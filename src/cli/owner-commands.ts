import { type Command, Option } from 'commander';
import type * as Owners from './owners.js';
import { addCommand, repeatable, withBudget, withExamples, withPaging, yes } from './shared-flags.js';

const load = (): Promise<typeof Owners> => import('./owners.js');

export function addOwnerCommands(program: Command): void {
  const owners = withExamples(program.command('owners'), [
    'owners list',
    'owners update acme --plan pro',
  ]).description('inspect customers, and set their plans and budgets');

  const list = addCommand(owners, 'list', 'list owners, in the order of their ids', [
    'owners list --plan free --all',
  ])
    .option('--search <text>', 'the start of an id or a name')
    .option('--plan <name>', 'only owners on this plan');
  withPaging(list).action(async (flags: Owners.ListFlags) => (await load()).list(flags));

  addCommand(
    owners,
    'show [id]',
    "show an owner's plan and what is left of it (default: the calling key's)",
    ['owners show acme'],
  ).action(async (id: string | undefined, flags: Owners.ShowFlags) => (await load()).show(id, flags));

  const update = addCommand(
    owners,
    'update <id>',
    "change an owner; each flag replaces that whole setting, and the plan's",
    [
      'owners update acme --plan pro --name "Acme Ltd"',
      'owners update acme --clear rate-limits,credits',
      'owners update acme --disable --yes',
    ],
  )
    .option('--name <name>', 'what to call the customer')
    .option('--plan <name>', "from the server's configuration");
  withBudget(update)
    .option('--clear <list>', "settings to remove, named like their flags; the plan's then hold", repeatable)
    .option('--add-credits <count>', 'add to the balance, or with a minus take from it')
    .option('--disable', 'suspend the owner, which stops all of its keys')
    .addOption(new Option('--enable', 'end a suspension').conflicts('disable'))
    .option(...yes)
    .action(async (id: string, flags: Owners.UpdateFlags) => (await load()).update(id, flags));
}
