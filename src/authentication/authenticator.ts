import { type Address, type AddressRange, inRanges } from '../access/addresses.js';
import { isOutage } from '../errors.js';
import type { KeyDependencies } from '../keys/dependencies.js';
import { hashKey, idInKey } from '../keys/format.js';
import { maxCredentialLength } from '../keys/inputs.js';
import { isLive } from '../keys/record.js';
import type { Lockout } from './lockout.js';
import type { SettingsWatch } from '../keys/settings-watch.js';
import type { Charge, LimitState, WindowCharge, WindowStatus } from '../budget/state.js';
import { isPromise } from '../maybe-promise.js';
import type { ConfiguredKeys } from './configured-keys.js';
import type { KeyCache, Locator, Snapshot } from './key-cache.js';
import type { Principal } from './principal.js';
import { refuse, type Refusal, refuseFor } from '../refusal.js';
import { checkSignature, replayIds, requestKey, type Signature } from './signature.js';
import { principalOfKey, principalOfToken } from './stored-keys.js';
import { tokenKeyId } from './token.js';

/** A credential, and what came with it. */
export interface Presentation {
  readonly credential: string | null;
  readonly address: Address | null;
  /** `verified` when a request whose signature has passed is checked again. */
  readonly signature: Signature | 'verified' | null;
  /** Whether a signature is accepted only once even without a nonce. */
  readonly singleUse: boolean;
  /** Whether it counts against the rate limit. */
  readonly counted: boolean;
}

export interface Outcome {
  /** Null when admitted. */
  readonly refusal: Refusal | null;
  /** Whose credential it is, admitted or not. */
  readonly principal: Principal | null;
  readonly window?: WindowStatus | null;
  /** The length of the lock that this attempt began. */
  readonly lockedMs?: number;
}

export interface AuthenticatorParts {
  readonly keys: KeyDependencies;
  readonly state: LimitState;
  readonly cache: KeyCache;
  readonly configured: ConfiguredKeys;
  readonly lockout: Lockout;
  readonly settings: SettingsWatch;
  readonly cacheCounts: { hit: number; miss: number };
  readonly allowedIps: readonly AddressRange[] | null;
  readonly environments: readonly string[] | null;
  readonly anonymousWindows: readonly WindowCharge[];
}

const unknownKey: Outcome = { refusal: refuse('INVALID_API_KEY'), principal: null };

export function refused(refusal: Refusal, principal: Principal | null = null): Outcome {
  return { refusal, principal };
}

export function subjectOf(principal: Principal | null, address: Address | null): string {
  return principal?.family ?? `address:${address?.network ?? 'unknown'}`;
}

/** The one path from a credential to a verdict. A refusal is a value; an outage throws. */
export class Authenticator {
  readonly #parts: AuthenticatorParts;

  constructor(parts: AuthenticatorParts) {
    this.#parts = parts;
  }

  async authenticate(presented: Presentation): Promise<Outcome> {
    const { allowedIps, lockout } = this.#parts;
    const { credential, address } = presented;
    if (allowedIps && !inRanges(allowedIps, address)) return refused(refuse('IP_NOT_ALLOWED'));
    if (credential !== null && credential.length > maxCredentialLength) {
      return refused(refuse('INVALID_API_KEY', 'The API key is too long: the limit is 8 KiB.'));
    }
    const hash = credential === null ? null : hashKey(credential);
    if (lockout.concerns(address, hash)) {
      const waitMs = await lockout.lockedForMs(address, hash);
      if (waitMs > 0) return refused(refuseFor('LOCKED_OUT', waitMs));
    }
    if (credential === null || hash === null) {
      return presented.signature ? refused(refuse('MISSING_API_KEY')) : this.#admitUnstored(null, presented);
    }

    const outcome = await this.#identify(credential, hash, presented);
    const { principal } = outcome;
    if (principal?.pair && (principal.kind === 'token' || !principal.pair.imported)) {
      if (!outcome.refusal) lockout.noteWorking(hash, { shared: principal.kind === 'key' });
      return outcome;
    }
    const lockedMs = outcome === unknownKey ? await lockout.strike(address, hash) : 0;
    if (lockedMs > 0) return { ...outcome, lockedMs };
    const waitMs = await lockout.lockedMeanwhileMs(address, hash, outcome !== unknownKey);
    return waitMs > 0 ? refused(refuseFor('LOCKED_OUT', waitMs)) : outcome;
  }

  async #identify(text: string, hash: string, presented: Presentation): Promise<Outcome> {
    const { keys, configured, settings, cache } = this.#parts;
    const staticKey = configured.findStatic(hash);
    if (staticKey) return this.#admitUnstored(staticKey, presented);

    const tokenKey = tokenKeyId(text);
    if (tokenKey !== null) {
      const find = (snapshot: Snapshot): Promise<Principal | null> =>
        principalOfToken(keys, snapshot, hash, text);
      return (await this.#admitStored({ id: tokenKey }, hash, find, presented)) ?? unknownKey;
    }
    // Text that is in the cache has been through the format check already.
    const locator = cache.peek({ hash }) ? { hash } : { hash, id: idInKey(text) };
    if (locator.id !== null || settings.current.importedAt !== null) {
      const outcome = await this.#admitStored(
        locator,
        hash,
        (snapshot) => principalOfKey(keys, snapshot, hash),
        presented,
      );
      if (outcome) return outcome;
    }
    const external = await configured.validate(text, hash);
    return external ? this.#admitUnstored(external, presented) : unknownKey;
  }

  /**
   * A verdict stands if its snapshot was read after the request arrived, or if the step that counts the request finds
   * the snapshot's stamp unchanged. That holds for refusals too. Null if the store has no such key.
   */
  async #admitStored(
    locator: Locator,
    hash: string,
    find: (snapshot: Snapshot) => Principal | null | Promise<Principal | null>,
    presented: Presentation,
  ): Promise<Outcome | null> {
    const { keys, cache, cacheCounts } = this.#parts;
    const arrival = cache.takeTurn();
    let snapshot = cache.peek(locator);
    cacheCounts[snapshot === undefined ? 'miss' : 'hit']++;
    if (snapshot === undefined) snapshot = await cache.load(locator, 0);

    for (; snapshot; snapshot = await cache.load(locator, arrival)) {
      const stamp = snapshot.readTurn > arrival ? undefined : snapshot.stamp;
      if (stamp === null) continue;
      let principal: Principal | null;
      let refusal: Refusal | null;
      try {
        principal = snapshot.principals.get(hash) ?? (await find(snapshot));
        const isKnown = principal?.pair && isLive(principal.pair, keys.now());
        const checked = principal && isKnown ? this.#check(principal, presented) : unknownKey.refusal;
        refusal = isPromise(checked) ? await checked : checked;
      } catch (error) {
        // A signing secret that does not open may have been replaced since this copy was read.
        if (stamp !== undefined && isOutage(error)) continue;
        throw error;
      }
      const outcome = await this.#settle(principal, refusal, presented, snapshot.family, stamp);
      if (outcome) return outcome.refusal === unknownKey.refusal ? unknownKey : outcome;
    }
    return null;
  }

  async #admitUnstored(principal: Principal | null, presented: Presentation): Promise<Outcome> {
    const refusal = principal && (await this.#check(principal, presented));
    const outcome = await this.#settle(
      principal,
      refusal,
      presented,
      subjectOf(principal, presented.address),
      undefined,
    );
    return outcome ?? refused(refuse('SERVICE_UNAVAILABLE'));
  }

  #check(
    principal: Principal,
    { address, signature }: Presentation,
  ): Refusal | null | Promise<Refusal | null> {
    const { environments, keys } = this.#parts;
    const { grant, stopped } = principal;
    if (environments && principal.pair && !environments.includes(principal.key.environment)) {
      return refuse(
        'INVALID_API_KEY',
        `This server does not accept keys of the "${principal.key.environment}" environment.`,
      );
    }
    if (stopped === 'REVOKED_API_KEY') return refuse(stopped);
    if (grant.expiresAt <= keys.now()) return refuse('EXPIRED_API_KEY');
    if (stopped) return refuse(stopped);
    if (grant.addresses && !inRanges(grant.addresses, address)) return refuse('IP_NOT_ALLOWED');
    if (signature === null) return grant.requireSignature ? refuse('SIGNATURE_REQUIRED') : null;
    if (signature === 'verified') return null;
    const secret = principal.signingSecret();
    return checkSignature(signature, secret && requestKey(secret), keys.now);
  }

  /** Confirms the stamp and, for a request that passed, counts it and claims its signature. Null if the stamp is stale. */
  async #settle(
    principal: Principal | null,
    refusal: Refusal | null,
    { signature, singleUse, counted }: Presentation,
    subject: string,
    stamp: string | undefined,
  ): Promise<Outcome | null> {
    const windows = refusal || !counted ? [] : (principal?.windows ?? this.#parts.anonymousWindows);
    const replay: Charge['replay'] =
      !refusal && principal && signature !== null && signature !== 'verified'
        ? { ids: replayIds(principal.key.id, signature), claim: singleUse || signature.nonce !== undefined }
        : undefined;
    if (stamp === undefined && windows.length === 0 && !replay) return { refusal, principal };

    const result = await this.#parts.state.charge({ subject, stamp, windows, replay });
    switch (result.outcome) {
      case 'admitted':
        return { refusal, principal, window: result.window };
      case 'limited':
        return {
          refusal: refuseFor('RATE_LIMITED', result.window.resetMs),
          principal,
          window: result.window,
        };
      case 'replayed':
        return refused(refuse('REPLAYED_REQUEST'), principal);
      case 'stale':
        return null;
    }
  }
}
