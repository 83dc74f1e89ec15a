import 'reflect-metadata';
import {
  Ctx,
  Field,
  GraphQLISODateTime as DateTime,
  Int,
  Mutation,
  ObjectType,
  Query,
  Resolver,
} from 'type-graphql';
import type { WebhookStatus, WebhookTrial } from '../webhooks/webhooks.js';
import { ManagementResolver, Needs } from './resolver.js';

const nullable = { nullable: true };

@ObjectType({ description: 'A receiver of webhooks. Its URL may hold a token, so only the origin is shown.' })
class ApiKeyWebhook {
  @Field(() => String) origin!: string;
  @Field(() => [String]) events!: string[];
  @Field(() => Int, { description: 'Events that it has not taken yet.' }) waiting!: number;
  @Field(() => DateTime, nullable) waitingSince?: Date;
  @Field(() => DateTime, nullable) lastDeliveredAt?: Date;
  @Field(() => DateTime, nullable) lastFailedAt?: Date;
  @Field(() => String, nullable) lastFailure?: string;
}

@ObjectType()
class ApiKeyWebhookTrial {
  @Field(() => String) origin!: string;
  @Field(() => String, { nullable: true, description: 'Null where the receiver took it.' }) failure?: string;
}

@Resolver()
export class WebhookResolver extends ManagementResolver {
  @Needs('keys:admin')
  @Query(() => [ApiKeyWebhook], { description: 'In the order of the configuration.' })
  apiKeyWebhooks(): Promise<WebhookStatus[]> {
    return this.services.webhooks.status();
  }

  @Needs('keys:admin')
  @Mutation(() => [ApiKeyWebhookTrial], { description: 'Sends each receiver one `webhook.test` event.' })
  testApiKeyWebhooks(@Ctx() context: object): Promise<WebhookTrial[]> {
    return this.services.webhooks.test(this.sessionOf(context).actor());
  }
}
