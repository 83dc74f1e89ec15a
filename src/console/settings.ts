/** What the server writes into the page. Paths are relative to it, so a proxy may serve both under a prefix. */
interface Settings {
  readonly filesPath: string;
  readonly managementPath: string;
  /** Null where the server has only the management API. */
  readonly apiPath: string | null;
  /** The host's own app, if the console is a part of one. */
  readonly appUrl: string | null;
  /** Whether the server knows signed-in users, so that a visitor may need no key. */
  readonly hasUsers: boolean;
  /** The headers that carry a key, each with the text that goes before it. */
  readonly keyHeaders: readonly { readonly name: string; readonly prefix: string }[];
}

export const settings = JSON.parse(document.getElementById('settings')?.textContent ?? '') as Settings;
