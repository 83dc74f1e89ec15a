/** How one cell is read. It is text from CSV, or anything from JSON. */
import { Failure } from '../failure.js';
import * as notation from '../notation.js';
import { readPostgresArray } from './database-spellings.js';

export function textOf(value: unknown): string {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER)
    throw new Failure('is a number too long for JSON to keep its digits; put it in quotes');
  if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean')
    throw new Failure('must be a single value');
  const text = String(value).trim();
  if (/^#(?:N\/A|NAME\?|(?:REF|VALUE|NUM|NULL|DIV\/0|SPILL)!|#+)$/.test(text))
    throw new Failure("holds a spreadsheet's error");
  return text;
}

/** Ids compare as text, so they are not tidied. */
export function idOf(value: unknown): string {
  const text = textOf(value);
  if (/^\d(?:[.,]\d+)?E\+\d+$/.test(text))
    throw new Failure('was rounded by a spreadsheet; format the column as text and fill it again');
  return text;
}

/** Keys with the same owner reach each other's data, so a word for "nobody" must not become one. */
export function ownerOf(value: unknown): string {
  const text = idOf(value);
  if (/^(?:[(<[]?(?:null|nil|none)[)>\]]?|undefined|nan|n\/a|false|-+|\[object Object\])$/i.test(text))
    throw new Failure(
      'is a word for a missing value, which keys would share as an owner; write the real owner',
    );
  return text;
}

export const countOf = (value: unknown): number => notation.readCount(textOf(value));

/** A spreadsheet may write a database's 1 as 1.0 or 1.00E+00. */
export function flagTextOf(value: unknown): string {
  return textOf(value)
    .normalize('NFKC')
    .replace(/^([01])(?:[.,]0{1,2}|(?:[.,]0+)?e\+?0+)$/i, '$1');
}

export const booleanOf = (value: unknown): boolean => notation.readBoolean(flagTextOf(value));
export const jsonOf = (value: unknown): unknown =>
  typeof value === 'string' ? notation.readJson(value) : value;

/** A list, JSON text of one, or text in the setting's own notation. */
export function listOf<T>(
  value: unknown,
  fromText: (text: string) => T[],
  fromItem: (item: unknown) => T,
): T[] {
  const given =
    typeof value === 'string' && /^\s*(?:\[|\{\s*")/.test(value) ? notation.readJson(value) : value;
  if (Array.isArray(given)) return given.map(fromItem);
  return notation.isObject(given) ? [fromItem(given)] : fromText(textOf(given));
}

export const namesOf = (value: unknown): string[] =>
  readPostgresArray(value) ?? listOf(value, notation.readNames, textOf);
export const wordsOf = (value: unknown): string[] =>
  readPostgresArray(value) ?? listOf(value, notation.readWords, textOf);

/** Months and years do not fit the 32 bits of a count. */
export function millisecondsOf(value: unknown): number {
  const text = textOf(value);
  return /^\d{1,15}$/.test(text) ? Number(text) : notation.readCount(text);
}
