// GraphiQL runs in a sandboxed frame with no origin, storage or network. It asks the console to send each
// operation, so the key never enters it.

export interface Appearance {
  readonly theme: 'light' | 'dark';
  readonly defaultQuery: string;
}

/** Comes with a port, on which the console answers. */
export interface Call {
  readonly operation: object;
  readonly headers: Readonly<Record<string, string>>;
}

export type FromFrame = 'ready' | Call;
