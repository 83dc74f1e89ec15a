import { writeFileSync } from 'node:fs';
import { byteOrderMark, toCsvLines } from '../display/key-export.js';
import { toText } from '../display/plain-text.js';
import { connect } from './api.js';
import { Failure } from './failure.js';
import { type FilterFlags, readFilter } from './flags.js';
import { fetchKeys } from './key-view.js';
import { counted, type OutputFlags, remark, toJsonLines } from './terminal.js';

export type ExportFlags = OutputFlags & FilterFlags & { output?: string };

/** Every page is read before anything is written, so that a failure leaves no file that looks whole. */
export async function exportKeys(flags: ExportFlags): Promise<void> {
  const { output } = flags;
  const { nodes } = await fetchKeys(connect(), readFilter(flags));
  const isJson = flags.json ?? /\.json$/i.test(output ?? '');
  const text = toText(isJson ? toJsonLines(nodes) : toCsvLines(nodes));
  if (output === undefined) return void process.stdout.write(text);
  try {
    writeFileSync(output, isJson ? text : byteOrderMark + text, { mode: 0o600 });
  } catch (error) {
    throw new Failure(`--output: cannot write the file (${(error as NodeJS.ErrnoException).code})`);
  }
  remark(`Exported ${counted(nodes.length, 'key')}.`);
}
