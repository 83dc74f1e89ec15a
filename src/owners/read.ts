import { z } from 'zod';
import { badInput, parseWith } from '../errors.js';
import { type Actor, canSee } from '../keys/actor.js';
import { type ApiKeyCredits, copyLimits } from '../keys/api-key.js';
import { filterValue, idSchema, textSchema } from '../keys/inputs.js';
import { type Page, type PageOptions, readPage } from '../keys/position.js';
import type { RateLimit } from '../keys/record.js';
import { budgetNames } from '../keys/settings-patch.js';
import { creditsOf } from './credits.js';
import { type OwnerDependencies, readTerms } from './dependencies.js';
import { type Terms, termsOf } from './plans.js';
import { blankOwner } from './record.js';
import type { OwnerListing } from './store.js';

/** What holds for an owner, whether it is its own setting or its plan's. */
export interface OwnerSettings {
  readonly id: string;
  readonly name: string | null;
  readonly plan: string | null;
  readonly enabled: boolean;
  /** The plan's ceiling on the scopes of its keys, or null for none. */
  readonly scopes: readonly string[] | null;
  readonly maxKeys: number | null;
  readonly rateLimits: readonly RateLimit[];
  readonly costLimits: readonly RateLimit[];
  readonly maxCost: number | null;
  readonly credits: ApiKeyCredits | null;
  /** Which of `plan`, `rateLimits`, `costLimits`, `maxCost` and `credits` are set on the owner itself. */
  readonly ownSettings: readonly string[];
  readonly metadata: Readonly<Record<string, unknown>> | null;
}

export interface ApiKeyOwner extends OwnerSettings {
  /** Its keys that are neither revoked nor expired. */
  readonly activeKeys: number;
}

export interface ListOwnersOptions extends PageOptions {
  filter?: {
    /** The start of an id or of a name. */
    search?: string | null;
    plan?: string | null;
  } | null;
}

const filterSchema = z.strictObject({ search: filterValue(textSchema(256)), plan: filterValue(idSchema) });
const overridable = ['plan', ...budgetNames] as const;
const anyId = /^[^\0]{1,256}$/;
/** Most owners may be on other plans, so the search for the default plan's takes long steps. */
const stepForDefaultPlan = 500;

export function toOwnerSettings(terms: Terms, now: number): OwnerSettings {
  const { record } = terms;
  return {
    id: record.id,
    name: record.name,
    plan: terms.plan,
    enabled: record.enabled,
    scopes: terms.scopes && [...terms.scopes],
    maxKeys: terms.maxKeys,
    rateLimits: copyLimits(terms.rateLimits ?? []),
    costLimits: copyLimits(terms.costLimits ?? []),
    maxCost: terms.maxCost,
    credits: creditsOf(terms, now),
    ownSettings: overridable.filter((name) => record[name] != null),
    metadata: record.metadata === null ? null : (JSON.parse(record.metadata) as Record<string, unknown>),
  };
}

async function withKeyCounts(deps: OwnerDependencies, owners: readonly Terms[]): Promise<ApiKeyOwner[]> {
  if (owners.length === 0) return [];
  const now = deps.now();
  const counts = await deps.store.measureKeys(
    owners.map(({ record }) => record.id),
    now,
  );
  return owners.map((terms) => ({
    ...toOwnerSettings(terms, now),
    activeKeys: counts.get(terms.record.id) ?? 0,
  }));
}

/** Another owner looks as if it did not exist. A caller's own always does, even before its first key. */
export async function getOwner(
  deps: OwnerDependencies,
  actor: Actor,
  id: string,
): Promise<ApiKeyOwner | null> {
  parseWith(idSchema, id, badInput, ['id']);
  if (!canSee(actor, { ownerId: id })) return null;
  const [record] = await deps.store.findByIds([id]);
  if (!record && actor.ownerId === null) {
    const [first] = await deps.store.listIdsInKeys({ search: id, after: '', limit: 1 });
    if (first !== id) return null;
  }
  const [owner] = await withKeyCounts(deps, [termsOf(record ?? blankOwner(id), deps.plans)]);
  return owner ?? null;
}

/** An owner needs no record, so those that have one are merged with those that keys name. */
async function readAll(deps: OwnerDependencies, listing: Omit<OwnerListing, 'plan'>): Promise<Terms[]> {
  const [records, named] = await Promise.all([deps.store.list(listing), deps.store.listIdsInKeys(listing)]);
  const byId = new Map([...named.map(blankOwner), ...records].map((record) => [record.id, record]));
  return [...byId.values()]
    .sort((a, b) => Buffer.compare(Buffer.from(a.id), Buffer.from(b.id)))
    .slice(0, listing.limit)
    .map((record) => termsOf(record, deps.plans));
}

async function readMatches(deps: OwnerDependencies, { plan, ...listing }: OwnerListing): Promise<Terms[]> {
  if (plan === undefined) return readAll(deps, listing);
  if (plan !== deps.plans.defaultPlan)
    return (await deps.store.list({ ...listing, plan })).map((record) => termsOf(record, deps.plans));
  const matches: Terms[] = [];
  for (let { after } = listing; matches.length < listing.limit;) {
    const found = await readAll(deps, { ...listing, after, limit: stepForDefaultPlan });
    matches.push(...found.filter((terms) => terms.plan === plan));
    if (found.length < stepForDefaultPlan) break;
    after = found.at(-1)?.record.id ?? after;
  }
  return matches.slice(0, listing.limit);
}

/** An owner's own caller lists that owner alone. */
async function readOwn(deps: OwnerDependencies, id: string, listing: OwnerListing): Promise<Terms[]> {
  const { search = '', plan, after } = listing;
  const own = after === '' ? await readTerms(deps, [id]) : [];
  const isNamed = ({ record }: Terms): boolean =>
    !!record.name?.toLowerCase().startsWith(search.toLowerCase());
  return own.filter(
    (terms) => (plan ?? terms.plan) === terms.plan && (id.startsWith(search) || isNamed(terms)),
  );
}

export async function listOwners(
  deps: OwnerDependencies,
  { ownerId }: Actor,
  options: ListOwnersOptions,
): Promise<Page<ApiKeyOwner>> {
  const filter = parseWith(filterSchema, options.filter ?? {}, badInput, ['filter']);
  const read = (after: string | null, limit: number): Promise<Terms[]> => {
    const listing = { ...filter, after: after ?? '', limit };
    return ownerId === null ? readMatches(deps, listing) : readOwn(deps, ownerId, listing);
  };
  const { nodes, pageInfo } = await readPage(options, read, ({ record }) => record.id, undefined, anyId);
  return { nodes: await withKeyCounts(deps, nodes), pageInfo };
}
