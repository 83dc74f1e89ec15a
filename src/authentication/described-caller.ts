import { z } from 'zod';
import { badSetting } from '../errors.js';
import { type ApiKey, toDate } from '../keys/api-key.js';
import type { KeyDependencies } from '../keys/dependencies.js';
import { idSchema, rightsShape } from '../keys/inputs.js';
import { defaultLimitsOf, ownGrant } from '../keys/record.js';
import { type Caller, createAuth } from './caller.js';

export type DescribedCallerDependencies = Pick<KeyDependencies, 'roles' | 'defaultLimits' | 'now'>;

export const descriptionSchema = z.strictObject({
  ...rightsShape,
  id: idSchema.optional(),
  name: idSchema.optional(),
  ownerId: idSchema.nullish(),
  signingSecret: z.string().min(16).optional(),
  claims: z.record(z.string(), z.unknown()).optional(),
});

/** A caller that is in no store, from what the host says of it: a static key, a key of its own, or a user. */
export function describedCaller(
  deps: DescribedCallerDependencies,
  origin: 'static' | 'external' | 'user',
  id: string,
  given: z.output<typeof descriptionSchema>,
  setting: string,
  fail = badSetting,
): Caller {
  if (given.roles?.some((role) => !deps.roles.has(role))) {
    throw fail(`${setting}.roles`, 'the configuration names no such role');
  }
  if (given.requireSignature && !given.signingSecret)
    throw fail(setting, 'requireSignature needs a signingSecret');
  const isUser = origin === 'user';
  const rights = {
    ownerId: given.ownerId ?? null,
    scopes: given.scopes ?? [],
    roles: given.roles ?? [],
    resources: given.resources ?? [],
    allowedFields: given.allowedFields ?? [],
    allowedIps: given.allowedIps ?? [],
    requireSignature: given.requireSignature ?? false,
  };
  const keyId = `${origin}:${id}`;
  const key: ApiKey = {
    ...rights,
    id: keyId,
    name: given.name ?? id,
    hint: keyId,
    environment: origin,
    parentId: null,
    createdBy: null,
    status: 'ACTIVE',
    revision: 0,
    rateLimits: given.rateLimits ?? (isUser ? [] : deps.defaultLimits.rateLimits),
    costLimits: given.costLimits ?? (isUser ? [] : deps.defaultLimits.costLimits),
    maxCost: given.maxCost ?? null,
    credits: null,
    metadata: given.metadata ? (JSON.parse(given.metadata) as Record<string, unknown>) : null,
    createdAt: new Date(deps.now()),
    rotatedAt: null,
    graceEndsAt: null,
    expiresAt: toDate(given.expiresAt ?? null),
    revokedAt: null,
    lastUsedAt: null,
  };
  const grant = ownGrant({ ...rights, expiresAt: given.expiresAt }, deps.roles);
  const claims = given.claims ?? null;
  // Two owners may each have a user with one id.
  const path = isUser ? [rights.ownerId ?? '', id] : [id];
  return {
    kind: isUser ? 'user' : 'configured',
    key,
    grant,
    managingGrant: grant,
    family: [origin, ...path.map(encodeURIComponent)].join(':'),
    isPooled: false,
    defaultLimits: isUser ? [] : defaultLimitsOf(given),
    shared: null,
    balances: [],
    auth: createAuth({ kind: isUser ? 'user' : 'key', userId: isUser ? id : null, claims }, key, grant),
    noteScope: undefined,
    pair: null,
    claimedTypes: [],
    stopped: null,
    signingSecret: () => given.signingSecret ?? null,
  };
}
