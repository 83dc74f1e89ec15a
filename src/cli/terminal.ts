import { neutralise, toText } from '../display/plain-text.js';

export interface OutputFlags {
  readonly json?: boolean;
}

export type Cell = string | number | null;

const wide = /[\p{Emoji_Presentation}\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60]/gu;

export const toJsonLines = (value: unknown): string[] => JSON.stringify(value, null, 2).split('\n');

/** A command's result, on standard output: the value for scripts, or the lines for people. */
export function print({ json }: OutputFlags, value: unknown, lines: () => readonly string[]): void {
  process.stdout.write(toText(json ? toJsonLines(value) : lines()));
}

/** Remarks go to standard error, so that a pipe gets the result alone. */
export function remark(...lines: string[]): void {
  process.stderr.write(toText(lines));
}

function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return [...text.replace(wide, '  ').replace(/[\p{Mn}\p{Cf}]/gu, '')].length;
}

/** Rows in aligned columns. */
export function table(rows: readonly (readonly Cell[])[]): string[] {
  const texts = rows.map((row) => row.map((cell) => neutralise(String(cell ?? '')) || '-'));
  const widths: number[] = [];
  for (const row of texts)
    row.forEach((text, column) => (widths[column] = Math.max(widths[column] ?? 0, widthOf(text))));
  const pad = (text: string, column: number): string =>
    text + ' '.repeat((widths[column] ?? 0) - widthOf(text));
  return texts.map((row) => row.map(pad).join('  ').trimEnd());
}

export function shorten(text: string, maxLength: number): string {
  const characters = [...text];
  return characters.length > maxLength ? `${characters.slice(0, maxLength - 1).join('')}…` : text;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** An ISO time, to the minute. */
export function showTime(time: string | null | undefined): string | null {
  return time ? `${time.slice(0, 10)} ${time.slice(11, 16)}Z` : null;
}

/** Gives the function that draws the bar. It shows only on a terminal, and `null` takes it away. */
export function progressBar(label: string, total: number): (done: number | null) => void {
  return (done) => {
    if (!process.stderr.isTTY) return;
    const bar = '#'.repeat(Math.round((24 * (done ?? 0)) / Math.max(1, total))).padEnd(24, '.');
    process.stderr.write(`\r\x1b[K${done === null ? '' : `${label} [${bar}] ${done}/${total}`}`);
  };
}
