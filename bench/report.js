import { median } from './statistics.js';

export function figure(value) {
  const digits = value >= 100 ? 0 : value >= 10 ? 1 : 2;
  return value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export const range = (values) => `${figure(Math.min(...values))} to ${figure(Math.max(...values))}`;

/** Prints objects with the same properties as a Markdown table. */
export function printTable(title, rows) {
  const lines = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map(String))];
  const widths = lines[0].map((_, column) => Math.max(...lines.map((cells) => cells[column].length)));
  const rule = widths.map((width) => '-'.repeat(width));
  const format = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  console.log(`\n${title}\n\n${lines.toSpliced(1, 0, rule).map(format).join('\n')}`);
}

/** A row of the table of targets. */
export function targetRow({ work, beside = '', measured, spread = '', target, isMet }) {
  return { work, beside, measured, spread, target, result: isMet ? 'met' : 'MISSED' };
}

/** The ratio of two averages. Its spread is that of the ratios within each round. */
function ratioOf(ours, theirs, measure, average = median) {
  const [tops, bottoms] = [ours, theirs].map(({ turns }) => turns.map((turn) => turn[measure]));
  const ratio = average(tops) / average(bottoms);
  const spread = range(tops.map((top, round) => top / bottoms[round]));
  return { ratio, beside: theirs.name, measured: `${figure(ratio)}×`, spread };
}

export function rateTarget(work, ours, theirs, least, average) {
  const { ratio, ...shown } = ratioOf(ours, theirs, 'rate', average);
  return targetRow({ work, ...shown, target: `${least}× or more`, isMet: ratio >= least });
}

export function latencyTarget(work, ours, theirs, most) {
  const { ratio, ...shown } = ratioOf(ours, theirs, 'p50Ms');
  return targetRow({ work, ...shown, target: `${most}× or less`, isMet: ratio <= most });
}
