import 'reflect-metadata';
import {
  Arg,
  Ctx,
  Field,
  FieldResolver,
  Float,
  GraphQLISODateTime as DateTime,
  ID,
  Int,
  ObjectType,
  Query,
  Resolver,
  Root,
} from 'type-graphql';
import { type ExpiringKey, findExpiring, findLowBalances, type LowBalance } from '../activity/attention.js';
import { type ReportSources, type Share, TrafficReport } from '../activity/traffic-report.js';
import { visibilityFor } from './catalogue.js';
import { UsageInterval } from './enums.js';
import { ManagementResolver, Needs } from './resolver.js';

const nullable = { nullable: true };
/** A report reads as much as this many keys' usage. */
const reportWeight = 100;

/** Only a base class. The counts are whole numbers that may pass what an Int holds. */
@ObjectType('ApiKeyTrafficCounts')
class ApiKeyTrafficCounts {
  @Field(() => Float) allowed!: number;
  @Field(() => Float) denied!: number;
  @Field(() => Float) rateLimited!: number;
  @Field(() => Float) creditsSpent!: number;
}

@ObjectType()
class ApiKeyTrafficBucket extends ApiKeyTrafficCounts {
  @Field(() => DateTime) start!: Date;
}

@ObjectType({ description: "A key's or an owner's part of the traffic. A deleted key has no name." })
class ApiKeyTrafficShare extends ApiKeyTrafficCounts {
  @Field(() => ID) id!: string;
  @Field(() => String, nullable) name?: string;
}

@ObjectType()
class ApiKeyTrafficCount {
  @Field(() => String) name!: string;
  @Field(() => Float) count!: number;
}

@ObjectType()
class ApiKeyExpiry {
  @Field(() => ID) id!: string;
  @Field(() => String) name!: string;
  @Field(() => DateTime) expiresAt!: Date;
}

@ObjectType({ description: "With no `keyId`, the balance is the owner's." })
class ApiKeyLowBalance {
  @Field(() => ID, nullable) keyId?: string;
  @Field(() => ID, nullable) ownerId?: string;
  @Field(() => String, nullable) name?: string;
  @Field(() => Int) remaining!: number;
}

@ObjectType({
  description: 'Counts are whole numbers. Each list but `buckets` and `refusals` has ten entries at most.',
})
class ApiKeyTraffic {
  @Field(() => [ApiKeyTrafficBucket], { description: 'The hours or days that had any, oldest first.' })
  buckets!: ApiKeyTrafficBucket[];
  @Field(() => [ApiKeyTrafficCount], { description: 'By error code.' }) refusals!: ApiKeyTrafficCount[];
}

@Resolver(() => ApiKeyTraffic)
export class TrafficResolver extends ManagementResolver {
  @Needs('keys:read')
  @Query(() => ApiKeyTraffic, {
    description:
      "The traffic of all keys, or of the caller's owner, with the busiest keys, owners and root fields.",
  })
  async apiKeyTraffic(
    @Ctx() context: object,
    @Arg('since', () => DateTime, nullable) since: Date | undefined,
    @Arg('until', () => DateTime, nullable) until: Date | undefined,
    @Arg('interval', () => UsageInterval, { defaultValue: 'HOUR' }) interval: keyof typeof UsageInterval,
  ): Promise<TrafficReport> {
    this.countReport(context, reportWeight);
    const { activity } = this.services;
    const { ownerId } = this.sessionOf(context).actor();
    await activity.catchUp(activity.usage.flush(ownerId === null ? undefined : { ownerId }));
    return TrafficReport.read(this.sources, ownerId, { since, until, interval });
  }

  @FieldResolver(() => [ApiKeyTrafficCount])
  rootFields(@Root() report: TrafficReport, @Ctx() context: object): ApiKeyTrafficCount[] {
    return report.busiestRootFields(visibilityFor(this.services.catalogue, this.grantOf(context)));
  }

  @FieldResolver(() => [ApiKeyTrafficShare])
  keys(@Root() report: TrafficReport): Promise<Share[]> {
    return report.busiestKeys();
  }

  @FieldResolver(() => [ApiKeyTrafficShare], { description: "Empty for an owner's caller." })
  owners(@Root() report: TrafficReport): Promise<Share[]> {
    return report.busiestOwners();
  }

  @FieldResolver(() => [ApiKeyTrafficShare], { description: 'The keys that were rate limited most.' })
  throttled(@Root() report: TrafficReport): Promise<Share[]> {
    return report.throttledKeys();
  }

  @FieldResolver(() => [ApiKeyExpiry], {
    description: 'Active keys that expire within 14 days from now, the soonest first.',
  })
  expiring(@Root() { ownerId }: TrafficReport): Promise<ExpiringKey[]> {
    return findExpiring(this.sources, ownerId);
  }

  @FieldResolver(() => [ApiKeyLowBalance], {
    description: 'Keys and owners that are nearly out of credits now.',
  })
  lowBalances(@Root() { ownerId }: TrafficReport): Promise<LowBalance[]> {
    return findLowBalances(this.sources, ownerId);
  }

  private get sources(): ReportSources {
    const { keys, owners, activity } = this.services;
    return { keys, owners, store: activity.store };
  }
}
