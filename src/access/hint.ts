const idOrHint =
  /^(?:imported_|[A-Za-z0-9]{1,32}([_.-])[A-Za-z0-9]{1,32}\1[A-Za-z0-9]{1,32}\1)?([A-Za-z0-9]{12,64})$/;

/** The id that a key's id or hint names. Null for any other text, a whole key included. */
export function idNamedBy(text: string): string | null {
  if (/^(?:static|external):.+$/.test(text)) return text;
  return idOrHint.exec(text)?.[2] ?? null;
}
