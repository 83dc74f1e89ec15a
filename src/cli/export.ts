import { writeFileSync } from 'node:fs';
import { connect } from './api.js';
import { Failure } from './failure.js';
import { type FilterFlags, readFilter } from './flags.js';
import { fetchKeys, type Key } from './key-view.js';
import { showRateLimits } from './notation.js';
import { counted, type OutputFlags, remark, toJsonLines, toText } from './terminal.js';

export type ExportFlags = OutputFlags & FilterFlags & { output?: string };

/** The names and notations are those that `keys import` reads. */
const columns: Record<string, (key: Key) => string | number | boolean | null | undefined> = {
  id: (key) => key.id,
  name: (key) => key.name,
  hint: (key) => key.hint,
  status: (key) => key.status,
  environment: (key) => key.environment,
  ownerId: (key) => key.ownerId,
  parentId: (key) => key.parentId,
  scopes: (key) => key.scopes.join(' '),
  roles: (key) => key.roles.join(', '),
  resources: (key) => (key.resources.length > 0 ? JSON.stringify(key.resources) : null),
  allowedFields: (key) => key.allowedFields.join(' '),
  allowedIps: (key) => key.allowedIps.join(' '),
  requireSignature: (key) => key.requireSignature,
  rateLimits: (key) => showRateLimits(key.rateLimits),
  credits: (key) => key.credits?.remaining,
  refillAmount: (key) => key.credits?.refillAmount,
  refillInterval: (key) => key.credits?.refillInterval,
  metadata: (key) => key.metadata && JSON.stringify(key.metadata),
  createdAt: (key) => key.createdAt,
  rotatedAt: (key) => key.rotatedAt,
  expiresAt: (key) => key.expiresAt,
  revokedAt: (key) => key.revokedAt,
  lastUsedAt: (key) => key.lastUsedAt,
  costLimits: (key) => (key.costLimits.length > 0 ? showRateLimits(key.costLimits) : null),
  maxCost: (key) => key.maxCost,
};

/** After a semicolon too, since that starts a cell where spreadsheets take it for the separator. */
const formulaStart = /(?<=^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

function toCell(text: string): string {
  const defused = text.replace(formulaStart, "'");
  return /[",;]|^\s|\s$/.test(defused) ? `"${defused.replaceAll('"', '""')}"` : defused;
}

function toCsvLines(keys: readonly Key[]): string[] {
  const readers = Object.values(columns);
  const rows = keys.map((key) => readers.map((read) => toCell(String(read(key) ?? ''))).join(','));
  return [Object.keys(columns).join(','), ...rows];
}

/** Every page is read before anything is written, so that a failure leaves no file that looks whole. */
export async function exportKeys(flags: ExportFlags): Promise<void> {
  const { output } = flags;
  const { nodes } = await fetchKeys(connect(), readFilter(flags));
  const isJson = flags.json ?? /\.json$/i.test(output ?? '');
  const text = toText(isJson ? toJsonLines(nodes) : toCsvLines(nodes));
  if (output === undefined) return void process.stdout.write(text);
  try {
    // Without the byte-order mark, Excel reads CSV in the system's code page.
    writeFileSync(output, isJson ? text : `\ufeff${text}`, { mode: 0o600 });
  } catch (error) {
    throw new Failure(`--output: cannot write the file (${(error as NodeJS.ErrnoException).code})`);
  }
  remark(`Exported ${counted(nodes.length, 'key')}.`);
}
