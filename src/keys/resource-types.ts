import type { ResourceRestriction } from '../access/resources.js';
import { isNearMiss } from '../access/spelling.js';
import { badInput } from '../errors.js';
import type { Logger } from '../logger.js';
import { redactCredentials } from './format.js';

const maxLogged = 100;

/** The types that rules name or the options declare. A restriction on any other type restricts nothing. */
export class ResourceTypes {
  readonly #known = new Set<string>();
  readonly #logged = new Set<string>();
  readonly #logger: Logger;
  #isStrict = false;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  get isStrict(): boolean {
    return this.#isStrict;
  }

  add(types: Iterable<string>, { strict }: { strict: boolean }): void {
    for (const type of types) this.#known.add(type);
    this.#isStrict ||= strict;
  }

  list(): string[] {
    return [...this.#known].sort();
  }

  /** Why a credential may not name this type, or null if it may. An unknown type that passes is logged, once. */
  findProblem(type: string): string | null {
    if (this.#known.has(type)) return null;
    const meant = [...this.#known].find((known) => isNearMiss(type, known));
    if (meant)
      return `the schema spells this type "${meant}"; if yours is another, list both in the option resourceTypes`;
    if (this.#isStrict) return 'no rule names this type, and the option resourceTypes does not list it';
    this.note(type);
    return null;
  }

  /** Logs an unknown type, once. */
  note(type: string): void {
    if (this.#known.has(type) || this.#logged.has(type) || this.#logged.size >= maxLogged) return;
    this.#logged.add(type);
    this.#logger.warn({ type: redactCredentials(type) }, 'A key names a resource type that no rule names');
  }

  /** `path` goes before the input's name in the error. */
  assertKnown(resources: readonly ResourceRestriction[] | null | undefined, path = ''): void {
    for (const [index, { type }] of (resources ?? []).entries()) {
      const problem = this.findProblem(type);
      if (problem) throw badInput(`${path}resources.${index}.type`, problem);
    }
  }
}
