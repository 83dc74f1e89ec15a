/** What the server writes into the page. Paths are relative to it, so a proxy may serve both under a prefix. */
interface Settings {
  readonly managementPath: string;
  /** Null where the server has only the management API. */
  readonly apiPath: string | null;
  /** The headers that carry a key, each with the text that goes before it. */
  readonly keyHeaders: readonly { readonly name: string; readonly prefix: string }[];
}

export const settings = JSON.parse(document.getElementById('settings')?.textContent ?? '') as Settings;
