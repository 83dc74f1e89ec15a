/** Controls, and invisible marks such as those that reorder text. The joiners stay: emoji and Persian need them. */
const unsafe = /(?![\u200c\u200d])[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

/** Text that a terminal can only show. The escapes are JSON's, so JSON keeps its meaning. */
export function neutralise(text: string): string {
  return text.replace(unsafe, (found) =>
    found.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );
}

export const toText = (lines: readonly string[]): string =>
  lines.map((line) => `${neutralise(line)}\n`).join('');
