import { scopesInForce } from '../access/grant.js';
import { builtInScopes, intersectPatterns } from '../access/scopes.js';
import { batched } from '../batch.js';
import { boundedMap } from '../bounded-map.js';
import { cacheAgeMs, type Stamps } from '../keys/coherence.js';
import type { Balance } from '../keys/credits.js';
import type { LimitName } from '../keys/record.js';
import { balanceOf } from '../owners/credits.js';
import { mayHaveTerms, type OwnerDependencies, readTerms } from '../owners/dependencies.js';
import { replacedDefaults, type Terms } from '../owners/plans.js';
import { ownerSubject } from '../owners/record.js';
import { refuse, type Refusal } from '../refusal.js';
import { type Caller, createAuth, type SharedBudget } from './caller.js';
import { SharedReads } from './reads.js';

/** An owner's terms as one read found them. All of its keys share it. */
export class OwnerCopy {
  /** The owner's stamp from before the read. Without one, the copy serves only requests that were waiting. */
  readonly stamp: string | null;
  readonly readTurn: number;
  readonly readAt: number;
  readonly refusal: Refusal | null = null;
  readonly shared: SharedBudget;
  readonly #terms: Pick<Terms, 'scopes' | LimitName>;
  readonly #balance: Balance | null;
  readonly #callers = new WeakMap<Caller, Caller>();

  constructor(terms: Terms, balance: Balance | null, read: Pick<OwnerCopy, 'stamp' | 'readTurn' | 'readAt'>) {
    this.stamp = read.stamp;
    this.readTurn = read.readTurn;
    this.readAt = read.readAt;
    const { scopes, rateLimits, costLimits, maxCost } = terms;
    const subject = ownerSubject(terms.record.id);
    this.shared = { subject, rateLimits: rateLimits ?? [], costLimits: costLimits ?? [], maxCost };
    this.#terms = { scopes, rateLimits, costLimits };
    this.#balance = balance;
    if (!terms.record.enabled) {
      this.refusal = refuse('DISABLED_API_KEY', "This key's owner is suspended. Ask the API's operator.");
    } else if (terms.isPlanGone) {
      this.refusal = refuse(
        'FORBIDDEN',
        "The plan of this key's owner is no longer offered. Ask the API's operator.",
      );
    }
  }

  /** One of the owner's keys, under these terms. */
  apply(caller: Caller): Caller {
    let applied = this.#callers.get(caller);
    if (!applied) {
      const balances = this.#balance ? [...caller.balances, this.#balance] : caller.balances;
      applied = { ...caller, ...this.#narrow(caller), shared: this.shared, balances };
      this.#callers.set(caller, applied);
    }
    return applied;
  }

  #narrow(caller: Caller): Pick<Caller, 'key' | 'grant' | 'auth'> {
    let { key, grant } = caller;
    const { scopes } = this.#terms;
    const replaced = replacedDefaults(this.#terms, caller.defaultLimits);
    if (Object.keys(replaced).length > 0) key = { ...key, ...replaced };
    if (scopes) {
      grant = { ...grant, scopes: intersectPatterns(grant.scopes, [...scopes, ...builtInScopes]) };
      key = { ...key, scopes: scopesInForce(grant), roles: [] };
    }
    return {
      key,
      grant,
      auth: key === caller.key ? caller.auth : createAuth(caller.auth, key, grant, caller.noteScope),
    };
  }
}

const ownersPerRead = 100;

/** This node's copies of owners. Whether a copy may be trusted is decided by its stamp, in `Authenticator`. */
export class OwnerCache {
  readonly #deps: OwnerDependencies;
  readonly #stamps: Stamps;
  readonly #onPlanGone: (plan: string | null) => void;
  readonly #find: (id: string) => Promise<Terms>;
  readonly #copies = boundedMap<OwnerCopy>(20_000);
  readonly #reads = new SharedReads<OwnerCopy>();

  constructor(deps: OwnerDependencies, stamps: Stamps, onPlanGone: (plan: string | null) => void) {
    this.#deps = deps;
    this.#stamps = stamps;
    this.#onPlanGone = onPlanGone;
    this.#find = batched(ownersPerRead, (ids) => readTerms(deps, ids));
  }

  /** The owner whose terms hold for a caller, if any may. */
  ownerToAsk({ key, isPooled }: Caller): string | null {
    return key.ownerId !== null && (isPooled || mayHaveTerms(this.#deps)) ? key.ownerId : null;
  }

  /** A copy young enough to be checked against its stamp. */
  peek(id: string): OwnerCopy | undefined {
    const copy = this.#copies.get(id);
    return copy && performance.now() - copy.readAt < cacheAgeMs ? copy : undefined;
  }

  /** Reads the store, or shares a read under way whose turn is later than `afterTurn`. */
  load(id: string, afterTurn: number): Promise<OwnerCopy> {
    return this.#reads.join(id, afterTurn, (turn) => this.#read(id, turn));
  }

  async #read(id: string, readTurn: number): Promise<OwnerCopy> {
    const readAt = performance.now();
    const stamp = await this.#stamps.readStamp(ownerSubject(id));
    const found = await this.#find(id);
    if (found.isPlanGone) this.#onPlanGone(found.plan);
    // The copy is kept, and needs nothing large.
    const terms = { ...found, record: { ...found.record, metadata: null } };
    const isYoung = performance.now() - readAt < cacheAgeMs;
    const read = { stamp: isYoung ? stamp : null, readTurn, readAt };
    const copy = new OwnerCopy(terms, balanceOf(this.#deps, terms), read);
    if (copy.stamp === null) this.#copies.delete(id);
    else this.#copies.set(id, copy);
    return copy;
  }
}
