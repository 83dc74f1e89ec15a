const fold = (name: string): string => name.trim().toLowerCase();

function isPluralOf(plural: string, singular: string): boolean {
  return [`${singular}s`, `${singular}es`, singular.replace(/y$/, 'ies')].includes(plural);
}

/** One letter added, changed, or swapped with the next. Not a digit: `tier1` and `tier2` are no slip. */
function differsByOneLetter(longer: string, shorter: string): boolean {
  let at = 0;
  while (at < shorter.length && longer[at] === shorter[at]) at++;
  if (/\d/.test(longer.charAt(at))) return false;
  if (longer.length > shorter.length) return longer.slice(at + 1) === shorter.slice(at);
  const swapped = longer.charAt(at + 1) + longer.charAt(at) + longer.slice(at + 2);
  return longer.slice(at + 1) === shorter.slice(at + 1) || swapped === shorter.slice(at);
}

/** Whether two different names are likely to mean one thing. Three letters are too few to tell: `app` and `api`. */
export function isNearMiss(a: string, b: string): boolean {
  if (a === b) return false;
  const [longer = '', shorter = ''] = [fold(a), fold(b)].sort((x, y) => y.length - x.length);
  if (longer === shorter || isPluralOf(longer, shorter)) return true;
  return longer.length > 3 && differsByOneLetter(longer, shorter);
}
