import {
  Arg,
  Ctx,
  FieldResolver,
  GraphQLISODateTime as DateTime,
  ID,
  Int,
  Mutation,
  Query,
  Resolver,
  Root,
} from 'type-graphql';
import { roomIn } from '../budget/counters.js';
import { badInput } from '../errors.js';
import type { ApiKeyOwner as Owner, OwnerSettings } from '../owners/read.js';
import { ownerSubject } from '../owners/record.js';
import { UsageInterval } from './enums.js';
import { ApiKeyOwnerFilter, UpdateApiKeyOwnerInput } from './inputs.js';
import { type OwnerManager, ownerManager } from './owner-manager.js';
import { ManagementResolver, Needs } from './resolver.js';
import { ApiKeyOwner, ApiKeyOwnerConnection, ApiKeyUsage } from './types.js';

const nullable = { nullable: true };

@Resolver(() => ApiKeyOwner)
export class OwnerResolver extends ManagementResolver {
  @Needs('keys:read')
  @Query(() => ApiKeyOwner, {
    nullable: true,
    description:
      "An owner's key or user may omit `id`. Null for an id that has never had a key or a setting.",
  })
  apiKeyOwner(
    @Ctx() context: object,
    @Arg('id', () => ID, nullable) id: string | undefined,
  ): Promise<Owner | null> {
    const asked = id ?? this.sessionOf(context).actor().ownerId;
    if (asked === null) throw badInput('id', 'is needed, since the caller has no owner');
    return this.ownersOf(context).get(asked);
  }

  @Needs('keys:read')
  @Query(() => ApiKeyOwnerConnection, { description: 'In the order of their ids.' })
  apiKeyOwners(
    @Ctx() context: object,
    @Arg('filter', () => ApiKeyOwnerFilter, nullable) filter: ApiKeyOwnerFilter | undefined,
    @Arg('first', () => Int, { defaultValue: 50 }) first: number,
    @Arg('after', () => String, nullable) after: string | undefined,
  ): ReturnType<OwnerManager['list']> {
    return this.ownersOf(context).list({ filter, first, after });
  }

  @Needs('keys:admin')
  @Query(() => [String], { description: 'The names of the plans in the configuration.' })
  apiKeyPlans(): string[] {
    return [...this.services.owners.plans.byName.keys()];
  }

  @Needs('keys:admin')
  @Mutation(() => ApiKeyOwner, { description: 'An omitted field stays as it is; null clears it.' })
  updateApiKeyOwner(
    @Ctx() context: object,
    @Arg('id', () => ID) id: string,
    @Arg('input', () => UpdateApiKeyOwnerInput) input: UpdateApiKeyOwnerInput,
  ): Promise<OwnerSettings> {
    return this.ownersOf(context).update(id, input);
  }

  @Needs('keys:admin')
  @Mutation(() => ApiKeyOwner, {
    description:
      "Adds to the owner's own credits or its plan's, or takes from them, without racing concurrent use.",
  })
  adjustApiKeyOwnerCredits(
    @Ctx() context: object,
    @Arg('id', () => ID) id: string,
    @Arg('by', () => Int) by: number,
  ): Promise<OwnerSettings> {
    return this.ownersOf(context).adjustCredits(id, by);
  }

  @FieldResolver(() => Int, { description: 'Its keys that are neither revoked nor expired.' })
  async activeKeys(@Root() owner: OwnerSettings & Partial<Owner>, @Ctx() context: object): Promise<number> {
    return owner.activeKeys ?? (await this.ownersOf(context).get(owner.id))?.activeKeys ?? 0;
  }

  @FieldResolver(() => Int, {
    nullable: true,
    description:
      'How many more calls the tightest of its rate limits has room for now. Null where it has none.',
  })
  remainingCalls(@Root() { id, rateLimits }: OwnerSettings): Promise<number | null> {
    return roomIn(this.services.gate.services.budget.counters, ownerSubject(id), rateLimits);
  }

  @FieldResolver(() => [ApiKeyUsage], {
    description: 'The hours or days in which its keys were used, deleted ones included, oldest first.',
  })
  usage(
    @Root() { id }: OwnerSettings,
    @Ctx() context: object,
    @Arg('since', () => DateTime, nullable) since: Date | undefined,
    @Arg('until', () => DateTime, nullable) until: Date | undefined,
    @Arg('interval', () => UsageInterval, { defaultValue: 'HOUR' }) interval: keyof typeof UsageInterval,
  ): ReturnType<OwnerManager['usage']> {
    this.countReport(context);
    return this.ownersOf(context).usage(id, { since, until, interval });
  }

  private ownersOf(context: object): OwnerManager {
    return ownerManager(this.services, this.sessionOf(context).actor());
  }
}
