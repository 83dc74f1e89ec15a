import { z } from 'zod';
import type { ResourceRestriction } from '../access/resources.js';
import { builtInScopes } from '../access/scopes.js';
import { badInput, outage, parseWith, type RefusalCode } from '../errors.js';
import { scopesSchema } from '../keys/inputs.js';
import { maxCredits } from '../keys/store.js';
import { andThen, isPromise, type MaybePromise } from '../maybe-promise.js';
import type { Gate, RefusedVisit } from './gate.js';
import { readAddress } from '../authentication/peer.js';
import type { Visit } from '../authentication/visit.js';
import { type CallKind, oneCall, type RateLimitStatus } from '../budget/bill.js';
import { checkRequirement } from '../operations/scope-rules.js';
import type { Auth, Caller } from '../authentication/caller.js';
import { refuse, type Refusal } from '../refusal.js';
import { type HttpRequest, type RequestOptions, viewRequest } from '../authentication/request.js';
import { requirementOf } from '../access/requirement.js';
import { answerHeaders } from './response.js';
import { Session } from './session.js';
import { isReadMethod } from '../authentication/signature.js';

/** What a key must have to pass. */
export interface Needs {
  /** All of these. */
  scopes?: readonly string[] | null;
  /** At least one of these. */
  anyScopes?: readonly string[] | null;
  /** Access to every one of these ids. */
  resources?: readonly ResourceRestriction[] | null;
  /** Credits to spend. Default 1. */
  cost?: number;
}

export interface VerifyOptions extends Needs {
  /** The address of whoever presented the key. Address rules and lockout apply to it; with none, address rules refuse. */
  ip?: string | null;
  /** The signature headers of their request, and its body, or for GET its query string. */
  signature?: {
    timestamp: string;
    signature: string;
    nonce?: string | null;
    body: string | Uint8Array;
  } | null;
}

export type Verdict =
  | {
      readonly valid: true;
      readonly code: 'VALID';
      readonly auth: Auth;
      readonly rateLimit: RateLimitStatus | null;
    }
  | (Refusal & { readonly valid: false; readonly rateLimit: RateLimitStatus | null });

export type VerifyRequestOptions = Needs & RequestOptions;

/** Send `headers` in either case. For a refusal, send `status` too, and `body` as JSON. */
export type RequestVerdict =
  | {
      readonly valid: true;
      readonly code: 'VALID';
      readonly auth: Auth;
      readonly headers: Record<string, string>;
    }
  | {
      readonly valid: false;
      readonly code: RefusalCode;
      readonly status: number;
      readonly headers: Record<string, string>;
      readonly body: { errors: { message: string; extensions: Record<string, unknown> }[] };
    };

/** Strict, so that a misspelt `scope` is an error and not an open route. */
const needsSchema = z.strictObject({
  scopes: scopesSchema.nullish(),
  anyScopes: scopesSchema.refine((scopes) => scopes.length > 0, 'must not be empty').nullish(),
  // Ids come from clients' URLs, so any text is one. A key's restrictions judge it.
  resources: z.array(z.strictObject({ type: z.string(), ids: z.array(z.string()) })).nullish(),
  cost: z.int().min(0).max(maxCredits).default(1),
});
type ParsedNeeds = z.output<typeof needsSchema>;

const bytes = z.union([z.string(), z.instanceof(Uint8Array)]);
const verifySchema = needsSchema.extend({
  ip: z
    .string()
    .refine((text) => readAddress(text) !== null, 'must be an IP address')
    .nullish(),
  signature: z
    .strictObject({ timestamp: z.string(), signature: z.string(), nonce: z.string().nullish(), body: bytes })
    .nullish(),
});
const verifyRequestSchema = needsSchema.extend({ ip: z.string().optional(), rawBody: bytes.optional() });

function checkNeeds(caller: Caller, { scopes, anyScopes, resources }: ParsedNeeds): Refusal | null {
  const lacksScopes = checkRequirement(
    caller,
    requirementOf(scopes ?? [], anyScopes ?? undefined),
    'This request',
  );
  if (lacksScopes) return lacksScopes;
  const isBarred = resources?.some(({ type, ids }) =>
    // No id at all stands for the whole type.
    (ids.length > 0 ? ids : [null]).some((id) => !caller.auth.canAccess(type, id)),
  );
  return isBarred
    ? refuse('FORBIDDEN', 'This key may not access one of the resources that the request needs.')
    : null;
}

function onlyManages({ scopes, anyScopes }: ParsedNeeds): boolean {
  return !anyScopes && !!scopes?.length && scopes.every((scope) => builtInScopes.includes(scope));
}

/** `admit` for a route, whose needs are given and which has no values to guard. */
function conclude(entered: Session | RefusedVisit, needs: ParsedNeeds): MaybePromise<Verdict> {
  if (!(entered instanceof Session))
    return { valid: false, ...entered.refusal, rateLimit: entered.rateLimit };
  const { caller } = entered;
  const deny = (refusal: Refusal): Verdict => ({
    valid: false,
    ...entered.refuse(refusal),
    rateLimit: entered.rateLimit,
  });
  if (!caller) return deny(refuse('MISSING_API_KEY'));
  const denial = checkNeeds(caller, needs);
  const bill = denial ? oneCall : { ...oneCall, credits: needs.cost };
  const paying = entered.pay(bill, 'route', () => onlyManages(needs));
  return andThen(paying, (payment): Verdict => {
    const refusal = 'code' in payment ? payment : denial;
    return refusal
      ? deny(refusal)
      : { valid: true, code: 'VALID', auth: caller.auth, rateLimit: entered.rateLimit };
  });
}

function parseNeeds<Parsed extends ParsedNeeds>(
  gate: Gate,
  schema: z.ZodType<Parsed>,
  given: unknown,
): Parsed {
  const needs = parseWith(schema, given, badInput);
  const { resourceTypes } = gate.services;
  // Every key has all of a type that no key may name.
  if (resourceTypes.isStrict) resourceTypes.assertKnown(needs.resources);
  return needs;
}

const ordinaryCall = (): CallKind => 'ordinary';

/** A verifier is not told the method, so only a payload that is plainly a read may repeat without a nonce. */
function isPlainlyRead(body: string | Uint8Array): boolean {
  const text = Buffer.from(body).toString();
  try {
    const { query } = JSON.parse(text) as { query?: unknown };
    return typeof query === 'string' && /^\s*(?:query\b|\{)/.test(query) && !/\bmutation\b/.test(query);
  } catch {
    return text === '';
  }
}

export async function verifyKey(gate: Gate, text: string, options: VerifyOptions = {}): Promise<Verdict> {
  if (typeof text !== 'string') throw badInput('key', 'must be text');
  const needs = parseNeeds(gate, verifySchema, options);
  const { ip, signature } = needs;
  const visit: Visit = {
    credential: text.trim() || null,
    findUser: null,
    signature: signature
      ? {
          ...signature,
          nonce: signature.nonce ?? undefined,
          isSingleUse: signature.nonce != null || !isPlainlyRead(signature.body),
          payload: () => signature.body,
        }
      : null,
    address: readAddress(ip),
    userAgent: undefined,
    at: gate.services.now(),
    isRecheck: false,
  };
  const concluding = conclude(await gate.open(visit, ordinaryCall), needs);
  const verdict = isPromise(concluding) ? await concluding : concluding;
  if (verdict.code === 'SERVICE_UNAVAILABLE') throw outage('The key store');
  return verdict;
}

export async function verifyRequest(
  gate: Gate,
  request: HttpRequest,
  options: VerifyRequestOptions = {},
): Promise<RequestVerdict> {
  const needs = parseNeeds(gate, verifyRequestSchema, options);
  const view = viewRequest(request, needs);
  const entered = await gate.enter(view, { callOf: ordinaryCall, isWrite: !isReadMethod(view.method) });
  if (entered instanceof Session) gate.share(request, entered);
  const verdict = await conclude(entered, needs);
  if (verdict.valid) {
    gate.logRequest(entered, view.method, null);
    return {
      valid: true,
      code: 'VALID',
      auth: verdict.auth,
      headers: answerHeaders(verdict.rateLimit, true),
    };
  }
  const { valid, rateLimit, ...refusal } = verdict;
  const { status, headers, error } = await gate.services.responder.respond(
    refusal,
    rateLimit,
    request,
    entered.visit,
  );
  gate.logRequest(entered, view.method, status);
  return { valid, code: refusal.code, status, headers, body: { errors: [error] } };
}
