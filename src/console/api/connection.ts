import { readStored, writeStored } from '../browser-storage.js';
import { Operations } from './operations.js';
import { type Credential, Problem, request } from './transport.js';
import type { Variables } from './types.js';

/**
 * One sign-in. The credential lives in memory and, only if the user asks, in this tab's session storage. A user of the
 * host's app has none: their browser sends the app's own cookie.
 */
export class Connection {
  readonly api = new Operations((query, variables) => this.#send(query, variables));
  /** Called when the server no longer accepts the key. */
  onRefused: (problem: Problem) => void = () => undefined;
  #credential: Credential | null;
  #isKept = false;

  constructor(credential: Credential | null) {
    this.#credential = credential;
  }

  static keptCredential(): Credential | null {
    const [key, signingSecret = null] = readStored('sessionStorage', 'credential')?.split('\n') ?? [];
    return key ? { key, signingSecret } : null;
  }

  static forget(): void {
    writeStored('sessionStorage', 'credential', null);
  }

  get credential(): Credential | null {
    return this.#credential;
  }

  keepForThisTab(): void {
    if (!this.#credential) return;
    this.#isKept = true;
    const { key, signingSecret } = this.#credential;
    writeStored('sessionStorage', 'credential', signingSecret === null ? key : `${key}\n${signingSecret}`);
  }

  /** Carries on with what a rotation of the signed-in key gave. */
  adopt({ key, signingSecret }: { key?: string; signingSecret: string }): void {
    if (!this.#credential) return;
    this.#credential = {
      key: key ?? this.#credential.key,
      signingSecret: this.#credential.signingSecret && signingSecret,
    };
    if (this.#isKept) this.keepForThisTab();
  }

  async #send<T>(query: string, variables?: Variables): Promise<T> {
    const used = this.#credential;
    try {
      return await request<T>(used, query, variables);
    } catch (error) {
      if (error instanceof Problem && error.status === 401 && used === this.#credential)
        this.onRefused(error);
      throw error;
    }
  }
}
