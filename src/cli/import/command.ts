import { type Command, Option } from 'commander';
import { addCommand, repeatable } from '../shared-flags.js';
import type { ImportFlags } from './import.js';

export function addImportCommand(keys: Command): void {
  addCommand(keys, 'import <file>', "adopt keys from another system's export, or from CSV or JSON", [
    'keys import keys.csv --dry-run',
    'keys import apikey.json --from better-auth --skip-inactive',
    'keys import keys.csv --column digest=sha256 --column customer=ownerId',
    'keys import keys.csv --date-order dmy --encoding windows-1252 --ignore-column plan',
  ])
    .addOption(
      new Option('--from <system>', 'the system that wrote the file').choices([
        'unkey',
        'better-auth',
        'kong',
        'aws',
        'sanctum',
        'drf',
      ]),
    )
    .option('--column <old=new>', 'say what a column is; repeat it for each', repeatable)
    .addOption(
      new Option('--keys-are <kind>', 'what the column key holds, if it looks like hashes').choices([
        'text',
        'hashes',
      ]),
    )
    .option('--permission <old=new>', 'the scopes that a permission becomes; repeat it for each', repeatable)
    .option('--exported-at <time>', "when the file was made, for Kong's ttl")
    .option('--dry-run', 'check everything and write nothing')
    .addOption(new Option('--date-order <order>', 'how to read 03/04/2031').choices(['dmy', 'mdy']))
    .option('--encoding <name>', 'the code page of a file that is not UTF-8 or UTF-16')
    .option(
      '--ignore-column <name>',
      'leave out a column that restricts no key; repeat it for each',
      repeatable,
    )
    .option('--skip-inactive', 'leave out keys that the file shows as expired, disabled or revoked')
    .action(async (file: string, flags: ImportFlags) =>
      (await import('./import.js')).importKeys(file, flags),
    );
}
