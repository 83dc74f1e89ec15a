import { parseJson } from '../../server/read-text.js';
import { isObject } from '../notation.js';
import { remark } from '../terminal.js';
import type { Row } from './columns.js';

/** The line on which each item of the first list starts, in text that is valid JSON. */
function itemLines(text: string): number[] {
  const lines: number[] = [];
  let [line, depth, startsItem] = [1, 0, false];
  for (const [token] of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|\r\n?|[^ \t]/g)) {
    if (/^[\r\n]/.test(token)) {
      line += 1;
      continue;
    }
    if (startsItem) lines.push(line);
    if (token === '[' || (token === '{' && depth > 0)) depth += 1;
    else if (token === ']' || token === '}') depth -= 1;
    startsItem = depth === 1 && (token === '[' || token === ',');
  }
  return lines;
}

/** The API's own shape, with `settings` and `credits` as objects, gives the same cells as a flat item. */
function cellsOf(item: Record<string, unknown>): Row['cells'] {
  return Object.entries(item).flatMap(([heading, value]): Row['cells'] => {
    const isDjangoFields = heading === 'fields' && 'model' in item;
    if ((heading === 'settings' || isDjangoFields) && isObject(value)) return cellsOf(value);
    if (heading !== 'credits' || !isObject(value) || value.remaining == null) return [[heading, value]];
    const { remaining, ...refill } = value;
    return [[heading, remaining], ...Object.entries(refill)];
  });
}

function toRow(place: string, item: unknown): Row {
  return isObject(item) ? { place, cells: cellsOf(item) } : { place, cells: [], problem: 'is not an object' };
}

const nextPage = ['next', 'offset', 'position', 'NextToken'];
const besideList = [...nextPage, 'total', 'warnings'];

/** The list in an API's answer, which may also say where its next page is. */
function listIn(answer: Record<string, unknown>): unknown[] | undefined {
  const [list, ...others] = Object.entries(answer).flatMap(([name, value]) =>
    besideList.includes(name) ? [] : [value],
  );
  if (!Array.isArray(list) || others.length > 0) return undefined;
  if (nextPage.some((name) => answer[name]))
    remark('The file is one page of a longer list. Import the other pages too.');
  return list as unknown[];
}

/** A list of objects, alone or in an API's answer; or one object on each line. */
export function readJsonRows(text: string, setting: string): Row[] {
  if (/^\s*\{.*\}[ \t]*[\r\n]\s*\{/.test(text)) {
    return text
      .split(/\r\n?|\n/)
      .flatMap((line, index) =>
        line.trim() ? toRow(`line ${index + 1}`, parseJson(line, setting, index + 1)) : [],
      );
  }
  const value = parseJson(text, setting);
  const list = isObject(value) ? listIn(value) : value;
  // PowerShell writes a list of one as the item alone.
  if (!Array.isArray(list)) return [toRow('item 1', value)];
  const isFirstList = !isObject(value) || Object.values(value).find(Array.isArray) === list;
  const lines = isFirstList ? itemLines(text) : [];
  return list.map((item, index) =>
    toRow(`item ${index + 1}${lines[index] ? ` (line ${lines[index]})` : ''}`, item),
  );
}
