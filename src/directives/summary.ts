const maxLines = 20;
const namedPerLine = 3;

/** A long list of findings made to fit a screen: those that say the same of different places become one line. */
export function summarize(lines: readonly string[]): string[] {
  if (lines.length <= maxLines) return [...lines];
  const kinds = new Map<string, string[]>();
  for (const line of lines) {
    // What is left once names and suggested rules are taken out.
    const kind = line.replace(/^\S+ |@\w+\(.*\)|"[^"]*"|\b[A-Z]\w+/g, '');
    kinds.set(kind, [...(kinds.get(kind) ?? []), line]);
  }
  const grouped = [...kinds.values()].map(([first = '', ...others]) => {
    const places = others.slice(0, namedPerLine - 1).map((line) => line.slice(0, line.indexOf(': ')));
    const more = others.length - places.length;
    return others.length === 0
      ? first
      : `${first}. Likewise ${places.join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
  });
  return [
    ...grouped.slice(0, maxLines - 1),
    `${lines.length} in all; keyscope schema check --json lists each`,
  ];
}
