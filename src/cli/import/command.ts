import { type Command, Option } from 'commander';
import { addCommand, repeatable } from '../shared-flags.js';
import type { ImportFlags } from './import.js';

export function addImportCommand(keys: Command): void {
  addCommand(keys, 'import <file>', 'adopt keys from CSV or JSON, with the columns name, and key or sha256', [
    'keys import keys.csv --dry-run',
    'keys import keys.csv --date-order dmy --encoding windows-1252 --ignore-column plan',
  ])
    .option('--dry-run', 'check everything and write nothing')
    .addOption(new Option('--date-order <order>', 'how to read 03/04/2031').choices(['dmy', 'mdy']))
    .option('--encoding <name>', 'the code page of a file that is not UTF-8 or UTF-16')
    .option('--ignore-column <name>', 'leave a column out; repeat it for each', repeatable)
    .option('--skip-inactive', 'leave out keys that the file shows as expired, disabled or revoked')
    .action(async (file: string, flags: ImportFlags) =>
      (await import('./import.js')).importKeys(file, flags),
    );
}
