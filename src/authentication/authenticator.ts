import { type AddressRange, inRanges } from '../access/addresses.js';
import { isOutage } from '../errors.js';
import { hashKey, idInKey, importedHashesOf } from '../keys/format.js';
import { maxCredentialLength } from '../keys/inputs.js';
import { isLive } from '../keys/record.js';
import type { SettingsWatch } from '../keys/settings-watch.js';
import { andThen, attempt, isPromise, type MaybePromise } from '../maybe-promise.js';
import { refuse, type Refusal, refuseFor } from '../refusal.js';
import { type Caller, isGuessable } from './caller.js';
import type { ConfiguredKeys } from './configured-keys.js';
import type { KeyCache, Locator, Snapshot } from './key-cache.js';
import type { Lockout } from './lockout.js';
import type { OwnerCache, OwnerCopy } from './owner-cache.js';
import { takeTurn } from './reads.js';
import { checkSignature, requestKey } from './signature.js';
import { type CallerDependencies, callerOfKey, callerOfToken } from './stored-keys.js';
import { tokenKeyId } from './token.js';
import type { Visit } from './visit.js';

/** The stamps of the cached copies that a caller was made from. */
export interface CachedStamps {
  readonly stamp?: string | undefined;
  readonly ownerStamp?: string | undefined;
}

/** Who a visit is from. `caller` is null where it is anonymous, or brought a key that nobody knows. */
export type Identity =
  | { readonly state: 'confirmed'; readonly caller: Caller | null }
  /** From cached records: it holds only once the shared state has been shown to have these stamps still. */
  | ({ readonly state: 'cached'; readonly caller: Caller; readonly arrival: number } & CachedStamps)
  /** `lockedMs` is the length of the lock that this attempt began. */
  | {
      readonly state: 'refused';
      readonly caller: Caller | null;
      readonly refusal: Refusal;
      readonly lockedMs?: number;
    };

export interface AuthenticatorParts {
  readonly keys: CallerDependencies;
  readonly cache: KeyCache;
  readonly owners: OwnerCache;
  readonly configured: ConfiguredKeys;
  readonly lockout: Lockout;
  readonly settings: SettingsWatch;
  readonly isCurrent: (subject: string, stamp: string) => Promise<boolean>;
  readonly cacheCounts: { hit: number; miss: number };
  readonly allowedIps: readonly AddressRange[] | null;
  readonly environments: readonly string[] | null;
}

export function refused(refusal: Refusal, caller: Caller | null = null): Identity & { state: 'refused' } {
  return { state: 'refused', caller, refusal };
}

type Judge = (snapshot: Snapshot) => MaybePromise<Identity>;

const unknownKey = refused(refuse('INVALID_API_KEY'));

/** The one path from a credential to a caller. A refusal is a value; an outage throws. */
export class Authenticator {
  readonly #parts: AuthenticatorParts;

  constructor(parts: AuthenticatorParts) {
    this.#parts = parts;
  }

  /** `staleArrival` is the `arrival` of a cached identity whose stamp turned out to be void. */
  async authenticate(visit: Visit, staleArrival?: number): Promise<Identity> {
    const { allowedIps, lockout } = this.#parts;
    const { credential, address, isRecheck } = visit;
    if (allowedIps && !inRanges(allowedIps, address)) return refused(refuse('IP_NOT_ALLOWED'));
    if (credential !== null && credential.length > maxCredentialLength) {
      return refused(refuse('INVALID_API_KEY', 'The API key is too long: the limit is 8 KiB.'));
    }
    if (typeof visit.findUser === 'function' && !visit.signature) {
      // A user guesses no key and is on no plan, so neither a lock nor their owner's terms concern them.
      const user = await visit.findUser();
      if (user) return this.#judge(user, visit);
    }
    const hash = credential === null ? null : hashKey(credential);
    if (!isRecheck && lockout.concerns(address, hash)) {
      const waitMs = await lockout.lockedForMs(address, hash);
      if (waitMs > 0) return refused(refuseFor('LOCKED_OUT', waitMs));
    }
    if (credential === null || hash === null) {
      return visit.signature ? refused(refuse('MISSING_API_KEY')) : { state: 'confirmed', caller: null };
    }

    const identifying = this.#identify(credential, hash, visit, staleArrival);
    const keyIdentity = isPromise(identifying) ? await identifying : identifying;
    const applying = this.#applyOwner(keyIdentity, staleArrival);
    const identity = isPromise(applying) ? await applying : applying;
    if (isRecheck) return identity;
    const { caller } = identity;
    if (caller && !isGuessable(caller)) {
      if (identity.state !== 'refused') lockout.noteWorking(hash, { shared: caller.kind === 'key' });
      return identity;
    }
    const lockedMs = caller ? 0 : await lockout.strike(address, hash);
    if (lockedMs > 0) return { ...unknownKey, lockedMs };
    const waitMs = await lockout.lockedMeanwhileMs(address, hash, caller !== null);
    return waitMs > 0 ? refused(refuseFor('LOCKED_OUT', waitMs)) : identity;
  }

  /** Who an accepted visit is from at this moment. It is never `cached`. */
  async recheck(accepted: Visit): Promise<Identity> {
    const visit = { ...accepted, at: this.#parts.keys.now(), isRecheck: true };
    const identity = await this.authenticate(visit);
    if (identity.state !== 'cached') return identity;
    const { caller, stamp, ownerStamp, arrival } = identity;
    const { isCurrent } = this.#parts;
    const answers = await Promise.all([
      stamp === undefined || isCurrent(caller.family, stamp),
      ownerStamp === undefined || (caller.shared !== null && isCurrent(caller.shared.subject, ownerStamp)),
    ]);
    return answers.every(Boolean) ? { state: 'confirmed', caller } : this.authenticate(visit, arrival);
  }

  /** Puts a key under its owner's terms. As with a key's own record, an older copy counts only under its stamp. */
  #applyOwner(identity: Identity, staleArrival?: number): MaybePromise<Identity> {
    const { owners, isCurrent } = this.#parts;
    const ownerId =
      identity.state === 'refused' || !identity.caller ? null : owners.ownerToAsk(identity.caller);
    if (ownerId === null || !identity.caller) return identity;
    const { caller } = identity;
    const arrival = staleArrival ?? takeTurn();

    const judge = (copy: OwnerCopy): MaybePromise<Identity> => {
      const { refusal, stamp: ownerStamp } = copy;
      if (copy.readTurn > arrival)
        return refusal ? refused(refusal, caller) : { ...identity, caller: copy.apply(caller) };
      if (ownerStamp === null) return readAgain();
      if (refusal)
        return isCurrent(copy.shared.subject, ownerStamp).then((holds) =>
          holds ? refused(refusal, caller) : readAgain(),
        );
      const stamp = identity.state === 'cached' ? identity.stamp : undefined;
      return { state: 'cached', caller: copy.apply(caller), stamp, ownerStamp, arrival };
    };
    const readAgain = (): Promise<Identity> => owners.load(ownerId, arrival).then(judge);
    return staleArrival === undefined
      ? andThen(owners.peek(ownerId) ?? owners.load(ownerId, 0), judge)
      : readAgain();
  }

  /** Synchronous for a key that is warm. */
  #identify(text: string, hash: string, visit: Visit, staleArrival?: number): MaybePromise<Identity> {
    const { keys, configured, cache } = this.#parts;
    const staticKey = configured.findStatic(hash);
    if (staticKey) return this.#judge(staticKey, visit);

    const tokenKey = tokenKeyId(text);
    if (tokenKey !== null) {
      const judgeToken: Judge = (snapshot) =>
        andThen(
          cache.tokenCaller(snapshot, hash, () => callerOfToken(keys, snapshot, text)),
          (caller) => this.#judge(caller, visit),
        );
      const locator = { id: tokenKey };
      const finding = this.#lookUp(locator, cache.peek(locator), judgeToken, staleArrival);
      return andThen(finding, (found) => (found === 'not stored' ? unknownKey : found));
    }

    const cached = cache.peek({ hash });
    // A generated key that is in the cache has been through the format check already.
    const isGenerated = typeof cached === 'object' && !cached.hasImportedText;
    const locator = isGenerated ? { hash } : { hash, id: idInKey(text) };
    if (locator.id === null) return this.#identifyForeign(text, hash, visit, staleArrival);
    const finding = this.#lookUp(locator, cached, this.#keyJudge(hash, visit), staleArrival);
    return andThen(finding, (found) => (found === 'not stored' ? this.#askHost(text, hash, visit) : found));
  }

  /** Text that Keyscope did not generate costs a read of the store only once keys have been imported. */
  async #identifyForeign(text: string, hash: string, visit: Visit, staleArrival?: number): Promise<Identity> {
    const { settings, cache } = this.#parts;
    const hashes = settings.current.importedAt === null ? [] : importedHashesOf(text);
    const known = hashes.filter((stored) => cache.holds({ hash: stored }));
    const warm = known.every((stored) => typeof cache.peek({ hash: stored }) === 'object') ? known : [];
    const lookUp = async (stored: string): Promise<Identity | 'not stored'> => {
      const locator = { hash: stored };
      const judge = this.#keyJudge(stored, visit);
      const found = await this.#lookUp(locator, cache.peek(locator), judge, staleArrival);
      // A generated key has one spelling, with nothing before it.
      return found === 'not stored' || stored === hash || found.caller?.pair?.imported ? found : unknownKey;
    };
    // Warm hashes save the read, and the others share one.
    for (const group of [warm, hashes.filter((stored) => !warm.includes(stored))]) {
      const found = (await Promise.all(group.map(lookUp))).filter((finding) => finding !== 'not stored');
      // An import cannot tell that two hashes are of one text. If either key has stopped, the text has.
      if (found[0]) return found.find(({ state }) => state === 'refused') ?? found[0];
    }
    return this.#askHost(text, hash, visit);
  }

  async #askHost(text: string, hash: string, visit: Visit): Promise<Identity> {
    return this.#judge(await this.#parts.configured.validate(text, hash), visit);
  }

  #keyJudge(hash: string, visit: Visit): Judge {
    return (snapshot) =>
      this.#judge(snapshot.callers.get(hash) ?? callerOfKey(this.#parts.keys, snapshot, hash), visit);
  }

  #lookUp(
    locator: Locator,
    cached: ReturnType<KeyCache['peek']>,
    judge: Judge,
    staleArrival?: number,
  ): MaybePromise<Identity | 'not stored'> {
    const { cache, cacheCounts } = this.#parts;
    if (staleArrival !== undefined) return this.#readAgain(locator, judge, staleArrival);
    const arrival = takeTurn();
    cacheCounts[cached === 'not cached' ? 'miss' : 'hit']++;
    return andThen(cached === 'not cached' ? cache.load(locator, 0) : cached, (copy) => {
      if (copy === 'not stored') return copy;
      return copy.readTurn > arrival ? judge(copy) : this.#judgeOlderCopy(copy, locator, judge, arrival);
    });
  }

  /** A copy from before the request arrived counts only while its stamp is unchanged. That holds for refusals too. */
  #judgeOlderCopy(
    copy: Snapshot,
    locator: Locator,
    judge: Judge,
    arrival: number,
  ): MaybePromise<Identity | 'not stored'> {
    const { family, stamp } = copy;
    const readAgain = (): Promise<Identity | 'not stored'> => this.#readAgain(locator, judge, arrival);
    if (stamp === null) return readAgain();
    return attempt(
      () => judge(copy),
      (identity) => {
        const { caller } = identity;
        if (caller && identity.state !== 'refused') return { state: 'cached', caller, stamp, arrival };
        return this.#parts.isCurrent(family, stamp).then((isCurrent) => (isCurrent ? identity : readAgain()));
      },
      (error) => {
        // A signing secret that does not open may have been replaced since this copy was read.
        if (isOutage(error)) return readAgain();
        throw error;
      },
    );
  }

  async #readAgain(locator: Locator, judge: Judge, arrival: number): Promise<Identity | 'not stored'> {
    const copy = await this.#parts.cache.load(locator, arrival);
    return copy === 'not stored' ? copy : judge(copy);
  }

  #judge(caller: Caller | null, visit: Visit): MaybePromise<Identity> {
    if (!caller || (caller.pair && !isLive(caller.pair, visit.at))) return unknownKey;
    return andThen(this.#check(caller, visit), (refusal): Identity =>
      refusal ? refused(refusal, caller) : { state: 'confirmed', caller },
    );
  }

  #check(caller: Caller, { address, signature, at, isRecheck }: Visit): MaybePromise<Refusal | null> {
    const { environments, keys } = this.#parts;
    const { grant, stopped } = caller;
    if (environments && caller.pair && !environments.includes(caller.key.environment)) {
      return refuse(
        'INVALID_API_KEY',
        `This server does not accept keys of the "${caller.key.environment}" environment.`,
      );
    }
    if (stopped === 'REVOKED_API_KEY') return refuse(stopped);
    if (grant.expiresAt <= at) return refuse('EXPIRED_API_KEY');
    if (stopped) return refuse(stopped);
    if (grant.addresses && !inRanges(grant.addresses, address)) return refuse('IP_NOT_ALLOWED');
    const misnamed = this.#checkResourceTypes(caller);
    if (misnamed) return misnamed;
    if (signature === null) return grant.requireSignature ? refuse('SIGNATURE_REQUIRED') : null;
    if (isRecheck) return null;
    const secret = caller.signingSecret();
    return checkSignature(signature, secret && requestKey(secret), keys.now);
  }

  /** Without `strict`, a key that was issued goes on working whatever types it names. */
  #checkResourceTypes({ grant, claimedTypes, pair }: Caller): Refusal | null {
    const { resourceTypes } = this.#parts.keys;
    // A stored key's unknown types were logged when it was read.
    if (pair && !resourceTypes.isStrict && claimedTypes.length === 0) return null;
    for (const type of grant.resources.keys()) {
      const problem =
        resourceTypes.isStrict || claimedTypes.includes(type) ? resourceTypes.findProblem(type) : null;
      if (problem)
        return refuse('FORBIDDEN', `This key or token has a resource type that is unknown here: ${problem}.`);
      resourceTypes.note(type);
    }
    return null;
  }
}
