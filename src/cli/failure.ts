export const exitCodes = {
  failed: 1,
  problemsFound: 2,
  denied: 3,
  notFound: 4,
  unavailable: 5,
  notConfirmed: 6,
} as const;

export type FailureKind = keyof typeof exitCodes;

/** Ends a command with a message, and an exit code that scripts can tell apart. */
export class Failure extends Error {
  readonly kind: FailureKind;

  constructor(message: string, kind: FailureKind = 'failed') {
    super(message);
    this.kind = kind;
  }
}

/** Runs `read`, and names `place` in its failure. Readers never quote a value: it could be a key in the wrong place. */
export function at<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof Failure ? new Failure(`${place}: ${error.message}`, error.kind) : error;
  }
}
