/** How psql and mongoexport write values. */
import { Failure } from '../failure.js';
import { isObject } from '../notation.js';

const arrayItem = String.raw`"(?:[^"\\]|\\.)*"|[^\s"{},][^"{},]*`;
const wholeArray = new RegExp(String.raw`^\{(?:(?:${arrayItem})(?:, *(?:${arrayItem}))*)?\}$`);
const eachItem = new RegExp(arrayItem, 'g');

/** The items of `{a,"b c"}`, or nothing if the value is no such array. */
export function readPostgresArray(value: unknown): string[] | undefined {
  if (typeof value !== 'string' || !wholeArray.test(value.trim())) return undefined;
  return (value.match(eachItem) ?? []).map((item) => {
    if (/^null$/i.test(item)) throw new Failure('has NULL among its items');
    return item.startsWith('"') ? item.slice(1, -1).replace(/\\(.)/g, '$1') : item.trim();
  });
}

/** The rule under the header of psql's table, and the count at its end. */
export const isPsqlDecoration = (line: string): boolean => /^(?:-+(?:\+-+)+|\(\d+ rows?\))$/.test(line);

function unwrap(type: string, inner: unknown): unknown {
  if (type === '$oid') return inner;
  if (type === '$binary') return isObject(inner) ? inner.base64 : undefined;
  if (type === '$date') return typeof inner === 'number' ? (new Date(inner).toJSON() ?? 'invalid') : inner;
  if (!/^\$number(?:Int|Long|Double|Decimal)$/.test(type) || typeof inner !== 'string') return undefined;
  return Math.abs(Number(inner)) <= Number.MAX_SAFE_INTEGER ? Number(inner) : inner;
}

/** Deeper than any setting may be, and far from the end of the stack. */
const maxDepth = 100;

/** Replaces MongoDB's wrappers, such as `{ "$oid": … }` and `ObjectId(…)`, by what they hold. */
export function withoutMongoTypes(value: unknown, depth = 0): unknown {
  if (typeof value === 'string') return /^ObjectI[dD]\("?([0-9a-f]{24})"?\)$/.exec(value)?.[1] ?? value;
  if (depth > maxDepth) return value;
  if (Array.isArray(value)) return value.map((item) => withoutMongoTypes(item, depth + 1));
  if (!isObject(value)) return value;
  const entries = Object.entries(value).map(
    ([name, inner]) => [name, withoutMongoTypes(inner, depth + 1)] as const,
  );
  const [first] = entries;
  return (first && entries.length === 1 ? unwrap(...first) : undefined) ?? Object.fromEntries(entries);
}
