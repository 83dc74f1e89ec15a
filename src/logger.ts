/** The part of pino's interface that Keyscope uses. */
export interface Logger {
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
}

/** One line about a failure, from its root cause, with any password in a URL removed. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return 'unknown error';
  if (error.cause instanceof Error) return describeError(error.cause);
  const text = error.message || ('code' in error ? String(error.code) : error.name);
  return (text.split('\n')[0] ?? '').replace(/\/\/\S*@/g, '//');
}

/** For failures in the host's code, whose message could quote the credential that it was handed. */
export function errorKind(error: unknown): string {
  return error instanceof Error ? error.name : typeof error;
}
