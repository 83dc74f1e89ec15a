import { CsvError, parse } from 'csv-parse/sync';
import { Failure } from '../failure.js';
import { counted, remark } from '../terminal.js';
import type { Row } from './columns.js';
import { isPsqlDecoration } from './database-spellings.js';
import type { Meaning, MeaningOf } from './headings.js';

interface Header {
  /** Of its line, from 0. */
  readonly index: number;
  readonly delimiter: string;
  readonly headings: readonly string[];
}

const maxTitleLines = 100;
const dialect = { record_delimiter: '\n', relax_column_count: true, trim: true };

function cellsOf(line: string, delimiter: string): string[] {
  try {
    return parse(line, { ...dialect, delimiter })[0] ?? [];
  } catch {
    return [];
  }
}

const isSecret = (meaning: Meaning): boolean =>
  meaning === 'key' || meaning === 'sha256' || meaning === 'sha512';

/** The first line that names a key and another column, or else a key alone. It also shows the file's separator. */
function findHeader(lines: readonly string[], meaningOf: MeaningOf): Header {
  let alone: Header | undefined;
  for (const [index, line] of lines.slice(0, maxTitleLines).entries()) {
    for (const delimiter of [',', ';', '\t', '|']) {
      const headings = cellsOf(line, delimiter);
      const meanings = headings.map(meaningOf).filter(Boolean);
      if (!meanings.some(isSecret)) continue;
      if (meanings.length > 1) return { index, delimiter, headings };
      alone ??= { index, delimiter, headings };
    }
  }
  if (alone) return alone;
  throw new Failure(
    'The file needs a header row with a column "key", "sha256" or "sha512". Name its system with --from, or the column with --column OLD=NEW.',
    'problemsFound',
  );
}

/** Sorting a sheet can move its header below some of its keys, and those must not pass for a title. */
function holdsKey(line: string, { delimiter, headings }: Header, meaningOf: MeaningOf): boolean {
  const cells = cellsOf(line, delimiter);
  const isKey = (cell: string, index: number): boolean =>
    isSecret(meaningOf(headings[index] ?? '')) && /^(?!\d{4}-\d\d-)[!-~]{16,}$/.test(cell);
  return (
    cells.length === headings.length &&
    cells.filter(Boolean).length >= Math.min(2, headings.length) &&
    cells.some(isKey)
  );
}

/** A spreadsheet counts rows and a text editor counts lines. They part at a cell that holds a line break. */
const placeOf = (row: number, line: number): string => `row ${row}${line === row ? '' : ` (line ${line})`}`;

function toRow(place: string, cells: readonly string[], headings: readonly string[]): Row {
  const namedWidth = headings.findLastIndex(Boolean) + 1;
  if (cells.length >= namedWidth && cells.length <= headings.length)
    return { place, cells: cells.map((cell, index) => [headings[index] || `column ${index + 1}`, cell]) };
  const advice =
    cells.length > headings.length ? '; put a value that holds the separator in double quotes' : '';
  return {
    place,
    cells: [],
    problem: `has ${counted(cells.length, 'cell')}, and the header has ${headings.length}${advice}`,
  };
}

export function readCsvRows(text: string, meaningOf: MeaningOf): Row[] {
  const lines = text.split(/\r\n?|\n/);
  const header = findHeader(lines, meaningOf);
  const above = lines.slice(0, header.index);
  const rows: Row[] = above.flatMap((line, index) =>
    holdsKey(line, header, meaningOf)
      ? { place: `row ${index + 1}`, cells: [], problem: 'is above the header row' }
      : [],
  );
  // Excel does not show the line that names the separator.
  const hidden = /^"?sep=.?"?\s*$/i.test(above[0] ?? '') ? 1 : 0;
  if (above.slice(hidden).some((line) => /[^\s,;]/.test(line)))
    remark(`Skipped ${counted(above.length, 'line')} above the header.`);

  let line = header.index + 2;
  let row = line - hidden;
  const take = (cells: string[]): null => {
    const isDecoration = cells.length === 1 && isPsqlDecoration(cells[0] ?? '');
    if (!isDecoration && cells.some((cell) => cell.trim() !== ''))
      rows.push(toRow(placeOf(row, line), cells, header.headings));
    row += 1;
    line += cells.join('').split('\n').length;
    return null;
  };
  try {
    parse(lines.slice(header.index + 1).join('\n'), {
      ...dialect,
      delimiter: header.delimiter,
      on_record: take,
    });
  } catch (error) {
    // The parser's message quotes the cell.
    if (!(error instanceof CsvError)) throw error;
    const problem = 'has a stray double quote; put the whole cell in quotes, and double each quote inside it';
    rows.push({ place: placeOf(row, line), cells: [], problem });
  }
  return rows;
}
