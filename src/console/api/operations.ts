import { type Catalogue, catalogueQuery } from '../../access/catalogue.js';
import { type ExportedKey, exportSelection } from '../../display/key-export.js';
import { type Traffic, trafficSelection, type Usage, usageSelection } from '../../display/traffic.js';
import type {
  AuditEvent,
  Caller,
  Child,
  IssuedKey,
  Key,
  KeyReport,
  KeySummary,
  Owner,
  OwnerSummary,
  Page,
  Variables,
} from './types.js';

export type Send = <T>(query: string, variables?: Variables) => Promise<T>;

const summaryFields =
  'id name hint environment ownerId parentId requireSignature status scopes roles createdAt rotatedAt graceEndsAt expiresAt lastUsedAt';
const limitFields = 'rateLimits { limit windowSeconds } costLimits { limit windowSeconds } maxCost';
const keyFields = `${summaryFields} revision createdBy resources { type ids } allowedFields allowedIps
  ${limitFields} credits { remaining refillAmount refillInterval } metadata revokedAt`;
const issuedFields = `key signingSecret apiKey { ${keyFields} }`;
const ownerSummaryFields =
  'id name plan enabled activeKeys maxKeys credits { remaining refillAmount refillInterval }';
const ownerFields = `${ownerSummaryFields} scopes ${limitFields} remainingCalls ownSettings metadata`;
const periodOf = (interval: 'HOUR' | 'DAY', since: Date): string =>
  `(interval: ${interval}, since: "${since.toISOString()}")`;
const usageField = (interval: 'HOUR' | 'DAY', since: Date): string =>
  `usage${periodOf(interval, since)} ${usageSelection}`;
const pageInfo = 'pageInfo { hasNextPage endCursor }';

/** The management API, as the console uses it. */
export class Operations {
  readonly #send: Send;

  constructor(send: Send) {
    this.#send = send;
  }

  async caller(): Promise<Caller> {
    const { key, access } = await this.#send<{ key: Key; access: Omit<Caller, 'key'> }>(
      `{ key: currentApiKey { ${keyFields} } access: currentApiKeyAccess { userId scopes managementScopes } }`,
    );
    return { key, ...access };
  }

  isPaused(): Promise<boolean> {
    return this.#one('{ it: apiAccessPaused }');
  }

  catalogue(): Promise<Catalogue> {
    return this.#send(catalogueQuery);
  }

  keys(filter: Variables, after: string | null): Promise<Page<KeySummary>> {
    return this.#keys(summaryFields, { filter, after });
  }

  keysToExport(filter: Variables, first: number, after: string | null): Promise<Page<ExportedKey>> {
    return this.#keys(exportSelection, { filter, first, after });
  }

  keyToExport(id: string): Promise<ExportedKey | null> {
    return this.#ofKey(id, exportSelection);
  }

  count(filter: Variables): Promise<number> {
    return this.#one('query ($filter: ApiKeyFilter) { it: apiKeyCount(filter: $filter) }', { filter });
  }

  traffic(interval: 'HOUR' | 'DAY', since: Date): Promise<Traffic> {
    return this.#one(`{ it: apiKeyTraffic${periodOf(interval, since)} ${trafficSelection} }`);
  }

  summary(id: string): Promise<KeySummary | null> {
    return this.#ofKey(id, summaryFields);
  }

  /** A null id, here and in `usage`, is the caller's own key, which needs no scope. */
  key(id: string | null): Promise<KeyReport | null> {
    return this.#ofKey(id, `${keyFields} unusedScopes`);
  }

  async usage(id: string | null, interval: 'HOUR' | 'DAY', since: Date): Promise<readonly Usage[]> {
    return (await this.#ofKey<{ usage: Usage[] }>(id, usageField(interval, since)))?.usage ?? [];
  }

  children(parentId: string, since: Date, after: string | null): Promise<Page<Child>> {
    return this.#one(
      `query ($parentId: ID!, $after: String) {
        it: apiKeys(filter: { parentId: $parentId }, first: 10, after: $after) {
          nodes { ${summaryFields} ${usageField('DAY', since)} } ${pageInfo}
        }
      }`,
      { parentId, after },
    );
  }

  plans(): Promise<readonly string[]> {
    return this.#one('{ it: apiKeyPlans }');
  }

  owners(filter: Variables, after: string | null): Promise<Page<OwnerSummary>> {
    return this.#one(
      `query ($filter: ApiKeyOwnerFilter, $after: String) {
        it: apiKeyOwners(filter: $filter, after: $after) { nodes { ${ownerSummaryFields} } ${pageInfo} }
      }`,
      { filter, after },
    );
  }

  owner(id: string): Promise<Owner | null> {
    return this.#ofOwner(id, ownerFields);
  }

  async ownerUsage(id: string, interval: 'HOUR' | 'DAY', since: Date): Promise<readonly Usage[]> {
    return (await this.#ofOwner<{ usage: Usage[] }>(id, usageField(interval, since)))?.usage ?? [];
  }

  async updateOwner(id: string, input: Variables): Promise<void> {
    await this.#send(
      'mutation ($id: ID!, $input: UpdateApiKeyOwnerInput!) { updateApiKeyOwner(id: $id, input: $input) { id } }',
      { id, input },
    );
  }

  async adjustOwnerCredits(id: string, by: number): Promise<void> {
    await this.#send('mutation ($id: ID!, $by: Int!) { adjustApiKeyOwnerCredits(id: $id, by: $by) { id } }', {
      id,
      by,
    });
  }

  /** Deleted keys are left out. */
  async names(ids: readonly string[]): Promise<Map<string, string>> {
    if (ids.length === 0) return new Map();
    const found = await this.#send<Record<string, { id: string; name: string } | null>>(
      `query (${ids.map((_, index) => `$k${index}: ID!`).join(' ')}) {
        ${ids.map((_, index) => `k${index}: apiKey(id: $k${index}) { id name }`).join(' ')}
      }`,
      Object.fromEntries(ids.map((id, index) => [`k${index}`, id])),
    );
    return new Map(Object.values(found).flatMap((key) => (key ? [[key.id, key.name]] : [])));
  }

  events(filter: Variables, first: number, after: string | null): Promise<Page<AuditEvent>> {
    return this.#one(
      `query ($filter: ApiKeyEventFilter, $first: Int!, $after: String) {
        it: apiKeyEvents(filter: $filter, first: $first, after: $after) {
          nodes { id at type keyId ownerId actorKeyId actorUserId ip userAgent details } ${pageInfo}
        }
      }`,
      { filter, first, after },
    );
  }

  create(input: Variables): Promise<IssuedKey> {
    return this.#one(
      `mutation ($input: CreateApiKeyInput!) { it: createApiKey(input: $input) { ${issuedFields} } }`,
      { input },
    );
  }

  async update(id: string, input: Variables, ifRevision?: number): Promise<void> {
    await this.#send(
      `mutation ($id: ID!, $input: UpdateApiKeyInput!, $ifRevision: Int) {
        updateApiKey(id: $id, input: $input, ifRevision: $ifRevision) { id }
      }`,
      { id, input, ifRevision },
    );
  }

  rotate(id: string, graceSeconds: number): Promise<IssuedKey> {
    return this.#one(
      `mutation ($id: ID!, $graceSeconds: Int!) {
        it: rotateApiKey(id: $id, graceSeconds: $graceSeconds) { ${issuedFields} }
      }`,
      { id, graceSeconds },
    );
  }

  async endGrace(id: string): Promise<void> {
    await this.#send('mutation ($id: ID!) { endApiKeyGrace(id: $id) { id } }', { id });
  }

  rotateSigningSecret(id: string): Promise<string> {
    return this.#one('mutation ($id: ID!) { it: rotateApiKeySigningSecret(id: $id) }', { id });
  }

  async revoke(id: string, reason: string | null): Promise<void> {
    await this.#send(
      'mutation ($id: ID!, $reason: String) { revokeApiKey(id: $id, reason: $reason) { id } }',
      {
        id,
        reason,
      },
    );
  }

  async delete(id: string): Promise<void> {
    await this.#send('mutation ($id: ID!) { deleteApiKey(id: $id) }', { id });
  }

  async adjustCredits(id: string, by: number): Promise<void> {
    await this.#send('mutation ($id: ID!, $by: Int!) { adjustApiKeyCredits(id: $id, by: $by) { id } }', {
      id,
      by,
    });
  }

  setPaused(paused: boolean): Promise<boolean> {
    return this.#one('mutation ($paused: Boolean!) { it: setApiAccessPaused(paused: $paused) }', { paused });
  }

  #keys<T>(selection: string, variables: Variables): Promise<Page<T>> {
    return this.#one(
      `query ($filter: ApiKeyFilter, $first: Int, $after: String) {
        it: apiKeys(filter: $filter, first: $first, after: $after) { nodes { ${selection} } ${pageInfo} }
      }`,
      variables,
    );
  }

  #ofKey<T>(id: string | null, selection: string): Promise<T | null> {
    return id === null
      ? this.#one(`{ it: currentApiKey { ${selection} } }`)
      : this.#one(`query ($id: ID!) { it: apiKey(id: $id) { ${selection} } }`, { id });
  }

  #ofOwner<T>(id: string, selection: string): Promise<T | null> {
    return this.#one(`query ($id: ID!) { it: apiKeyOwner(id: $id) { ${selection} } }`, { id });
  }

  async #one<T>(query: string, variables?: Variables): Promise<T> {
    return (await this.#send<{ it: T }>(query, variables)).it;
  }
}
