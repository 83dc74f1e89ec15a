import type { Command } from 'commander';
import { Failure } from './failure.js';

export const repeatable = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const yes = ['-y, --yes', 'do not ask for confirmation'] as const;

export function withExamples(command: Command, examples: readonly string[]): Command {
  return command.addHelpText(
    'after',
    `\nExamples:${examples.map((line) => `\n  keyscope ${line}`).join('')}`,
  );
}

/** The flags of a key's or an owner's budget, and its metadata. */
export function withBudget(command: Command): Command {
  return command
    .option('--rate-limits <list>', 'such as 100/1m,5000/day, or unlimited', repeatable)
    .option('--cost-limits <list>', 'the same for points of query cost', repeatable)
    .option('--max-cost <points>', 'the most that one operation may cost')
    .option('--credits <count>', 'the balance')
    .option('--refill <amount/interval>', 'such as 1000/day or 1000/month; alone, it keeps the balance')
    .option('--metadata <json>', 'a JSON object');
}

export function withPaging(command: Command): Command {
  return command
    .option('--limit <count>', 'show at most this many', '50')
    .option('--all', 'show every match');
}

/** An empty reason loses nothing, and a column may have no name. */
const mayBeEmpty = ['--reason', '--ignore-column'];

const clearable = [
  '--scopes',
  '--roles',
  '--resources',
  '--allowed-fields',
  '--allowed-ips',
  '--rate-limits',
  '--cost-limits',
  '--max-cost',
  '--credits',
  '--refill',
  '--metadata',
  '--expires',
];

/** `"$A,$B"` leaves a separator when both are unset. */
function hasEmptyValue(given: unknown): boolean {
  return [given].flat().some((value) => typeof value === 'string' && /^[\s,;|]*$/.test(value));
}

/** An unset variable or a failed `$(...)` must not strip a setting, lift a restriction or match every key. */
export function refuseEmptyValues(command: Command): void {
  const clears = command.options.some(({ long }) => long === '--clear');
  for (const option of command.options) {
    const name = option.long ?? option.flags;
    if (mayBeEmpty.includes(name) || !hasEmptyValue(command.getOptionValue(option.attributeName()))) continue;
    throw new Failure(
      `${name}: must not be empty${clears && clearable.includes(name) ? '; --clear removes a setting' : ''}`,
    );
  }
  for (const [index, argument] of command.registeredArguments.entries()) {
    if (hasEmptyValue(command.processedArgs[index]))
      throw new Failure(`<${argument.name()}>: must not be empty`);
  }
}

/** Arguments are seen by other users of the machine, and are kept in the shell's history. */
async function refuseCredentials(command: Command): Promise<void> {
  const given = [command.args, Object.values(command.opts())].flat(2).join('\n');
  // The pattern's module is slow to load, and no credential is this short.
  if (!/[\w.-]{40}/.test(given)) return;
  if ((await import('../keys/format.js')).redactCredentials(given) === given) return;
  throw new Failure(
    'An argument looks like a key or a secret, and was not sent. To revoke a key by its text, use: keyscope keys revoke --stdin',
  );
}

/** A command that has `--json`, and takes no credential as an argument. */
export function addCommand(parent: Command, usage: string, description: string, examples: string[]): Command {
  return withExamples(parent.command(usage), examples)
    .description(description)
    .option('--json', 'print JSON, for scripts')
    .hook('preAction', refuseCredentials);
}
