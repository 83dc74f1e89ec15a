import type { GraphQLResolveInfo } from 'graphql';
import {
  Arg,
  Ctx,
  FieldResolver,
  GraphQLISODateTime as DateTime,
  ID,
  Info,
  Int,
  Query,
  Resolver,
  Root,
} from 'type-graphql';
import { hasScope, scopesInForce } from '../access/grant.js';
import { builtInScopes } from '../access/scopes.js';
import type { ApiKeyScope as Scope } from '../directives/scope-catalogue.js';
import type { ApiKey as Key } from '../keys/api-key.js';
import { countKeys } from '../keys/read.js';
import { allLargeFields, type LargeField } from '../keys/store.js';
import { takeMeter } from './allowance.js';
import { catalogueFor } from './catalogue.js';
import { UsageInterval } from './enums.js';
import { ApiKeyEventFilter, ApiKeyFilter } from './inputs.js';
import type { KeyManager } from './key-manager.js';
import { ManagementResolver, Needs } from './resolver.js';
import { selectedNames } from './selected.js';
import {
  ApiKey,
  ApiKeyAccess,
  ApiKeyConnection,
  ApiKeyCredits,
  ApiKeyEventConnection,
  ApiKeyScope,
  ApiKeyUsage,
} from './types.js';

const nullable = { nullable: true };

/** A key as authentication knows it: from the cache, or from the configuration. */
export type ShownKey = Key & { readonly source?: 'cache' | 'configuration' };

export function shownKey(key: Key): ShownKey {
  return { ...key, source: /^(?:static|external|user):/.test(key.id) ? 'configuration' : 'cache' };
}

function unselected(selected: ReadonlySet<string>): LargeField[] {
  return allLargeFields.filter((field) => !selected.has(field));
}

@Resolver(() => ApiKey)
export class QueryResolver extends ManagementResolver {
  @Needs()
  @Query(() => ApiKey, {
    description: 'The calling key. The quickest way to test a credential; it costs no credits.',
  })
  currentApiKey(@Ctx() context: object): ShownKey | null {
    const { caller } = this.sessionOf(context);
    if (!caller) return null;
    // A token goes to less trusted hands than its key.
    return shownKey(caller.kind === 'token' ? { ...caller.key, metadata: null } : caller.key);
  }

  @Needs()
  @Query(() => ApiKeyAccess, { description: 'What the caller may do at this moment.' })
  currentApiKeyAccess(@Ctx() context: object): ApiKeyAccess | null {
    const { caller } = this.sessionOf(context);
    if (!caller) return null;
    const { grant, auth } = caller;
    return {
      userId: auth.userId,
      scopes: scopesInForce(grant),
      managementScopes: builtInScopes.filter((scope) => hasScope(grant, scope)),
    };
  }

  @Needs('keys:read')
  @Query(() => ApiKey, nullable)
  apiKey(
    @Ctx() context: object,
    @Info() info: GraphQLResolveInfo,
    @Arg('id', () => ID) id: string,
  ): Promise<Key | null> {
    return this.keysOf(context, { omit: unselected(selectedNames(info)) }).get(id);
  }

  @Needs('keys:read')
  @Query(() => ApiKeyConnection, { description: 'Newest first.' })
  apiKeys(
    @Ctx() context: object,
    @Info() info: GraphQLResolveInfo,
    @Arg('filter', () => ApiKeyFilter, nullable) filter: ApiKeyFilter | undefined,
    @Arg('first', () => Int, { defaultValue: 50 }) first: number,
    @Arg('after', () => String, nullable) after: string | undefined,
  ): ReturnType<KeyManager['list']> {
    const omit = unselected(selectedNames(info, 'nodes'));
    return this.keysOf(context, { omit, meter: takeMeter(info) }).list({ filter, first, after });
  }

  @Needs('keys:read')
  @Query(() => Int, { description: 'How many keys match. It stops counting at 10,000.' })
  apiKeyCount(
    @Ctx() context: object,
    @Arg('filter', () => ApiKeyFilter, nullable) filter: ApiKeyFilter | undefined,
  ): Promise<number> {
    return countKeys(this.services.keys, this.sessionOf(context).actor(), filter);
  }

  @Needs('keys:read')
  @Query(() => [ApiKeyScope], {
    description: 'Every scope that the served schema names, with the fields it guards.',
  })
  apiKeyScopes(@Ctx() context: object): Scope[] {
    return catalogueFor(this.services.catalogue, this.grantOf(context)).scopes;
  }

  @Needs('keys:read')
  @Query(() => [String], {
    description: 'Every resource type that the served schema names, or the configuration declares.',
  })
  apiKeyResourceTypes(): string[] {
    return this.services.keys.resourceTypes.list();
  }

  @Needs('keys:read')
  @Query(() => [String], {
    description: 'The root fields of the served schema, as `allowedFields` names them.',
  })
  apiKeyRootFields(@Ctx() context: object): string[] {
    return catalogueFor(this.services.catalogue, this.grantOf(context)).rootFields;
  }

  @Needs('audit:read')
  @Query(() => ApiKeyEventConnection, { description: 'Newest first.' })
  apiKeyEvents(
    @Ctx() context: object,
    @Info() info: GraphQLResolveInfo,
    @Arg('filter', () => ApiKeyEventFilter, nullable) filter: ApiKeyEventFilter | undefined,
    @Arg('first', () => Int, { defaultValue: 50 }) first: number,
    @Arg('after', () => String, nullable) after: string | undefined,
  ): ReturnType<KeyManager['events']> {
    const omitDetails = !selectedNames(info, 'nodes').has('details');
    return this.keysOf(context, { omitDetails, meter: takeMeter(info) }).events({ filter, first, after });
  }

  @Needs('keys:read')
  @Query(() => Boolean)
  async apiAccessPaused(): Promise<boolean> {
    return (await this.services.keys.store.readSettings()).paused;
  }

  @FieldResolver(() => ApiKeyCredits, nullable)
  async credits(@Root() key: ShownKey, @Ctx() context: object): Promise<Key['credits']> {
    return key.credits && (await this.current(key, context)).credits;
  }

  @FieldResolver(() => DateTime, nullable)
  async lastUsedAt(@Root() key: ShownKey, @Ctx() context: object): Promise<Date | null> {
    return (await this.current(key, context)).lastUsedAt;
  }

  @FieldResolver(() => [ApiKeyUsage], {
    description: 'The hours or days in which the key was used, oldest first.',
  })
  async usage(
    @Root() key: ShownKey,
    @Ctx() context: object,
    @Arg('since', () => DateTime, nullable) since: Date | undefined,
    @Arg('until', () => DateTime, nullable) until: Date | undefined,
    @Arg('interval', () => UsageInterval, { defaultValue: 'HOUR' }) interval: keyof typeof UsageInterval,
  ): ReturnType<KeyManager['usage']> {
    return this.mayReport(key, context) ? this.keysOf(context).usage(key.id, { since, until, interval }) : [];
  }

  @FieldResolver(() => [String], {
    description: 'Granted scopes that no request has needed in the last `days`.',
  })
  async unusedScopes(
    @Root() key: ShownKey,
    @Ctx() context: object,
    @Arg('days', () => Int, { defaultValue: 30 }) days: number,
  ): Promise<string[]> {
    return this.mayReport(key, context) ? this.keysOf(context).unusedScopes(key.id, { days }) : [];
  }

  /** A configured key has no usage, and a token is not shown its key's. */
  private mayReport(key: ShownKey, context: object): boolean {
    this.countReport(context);
    return key.source !== 'configuration' && this.sessionOf(context).caller?.kind !== 'token';
  }

  /** The balance and the last use change without a new stamp, so a cached key is read again for them. */
  private async current(key: ShownKey, context: object): Promise<Key> {
    return (
      (key.source === 'cache' ? await this.keysOf(context, { omit: allLargeFields }).get(key.id) : null) ??
      key
    );
  }
}
