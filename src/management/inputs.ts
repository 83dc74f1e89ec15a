import 'reflect-metadata';
import { GraphQLJSONObject as JSONObject } from 'graphql-scalars';
import { Field, GraphQLISODateTime as DateTime, ID, Int, InputType } from 'type-graphql';
import { RefillInterval, Status } from './enums.js';

const nullable = { nullable: true };

@InputType()
class ApiKeyResourceInput {
  @Field(() => String) type!: string;
  @Field(() => [ID]) ids!: string[];
}

@InputType()
class ApiKeyRateLimitInput {
  @Field(() => Int) limit!: number;
  @Field(() => Int) windowSeconds!: number;
}

@InputType()
class ApiKeyCreditsInput {
  @Field(() => Int, {
    nullable: true,
    description: 'Omitted in an update, only the refill changes and the balance is kept.',
  })
  remaining!: number;
  @Field(() => Int, nullable) refillAmount?: number;
  @Field(() => RefillInterval, nullable) refillInterval?: keyof typeof RefillInterval;
}

/** Only a base class: no field takes it, so it is not in the schema. */
@InputType()
class ApiKeySettingsInput {
  @Field(() => [String], nullable) scopes?: string[];
  @Field(() => [String], nullable) roles?: string[];
  @Field(() => [ApiKeyResourceInput], nullable) resources?: ApiKeyResourceInput[];
  @Field(() => [String], nullable) allowedFields?: string[];
  @Field(() => [String], nullable) allowedIps?: string[];
  @Field(() => Boolean, nullable) requireSignature?: boolean;
  @Field(() => [ApiKeyRateLimitInput], {
    nullable: true,
    description: "Null, or omitted at creation: the server's default. Empty: unlimited.",
  })
  rateLimits?: ApiKeyRateLimitInput[];
  @Field(() => [ApiKeyRateLimitInput], { nullable: true, description: 'The same for points of query cost.' })
  costLimits?: ApiKeyRateLimitInput[];
  @Field(() => Int, { nullable: true, description: 'The most that one operation may cost.' })
  maxCost?: number;
  @Field(() => ApiKeyCreditsInput, nullable) credits?: ApiKeyCreditsInput;
  @Field(() => JSONObject, nullable) metadata?: Record<string, unknown>;
  @Field(() => DateTime, nullable) expiresAt?: Date;
}

@InputType()
export class CreateApiKeyInput extends ApiKeySettingsInput {
  @Field(() => String) name!: string;
  @Field(() => ID, nullable) ownerId?: string;
  @Field(() => String, { defaultValue: 'live' }) environment!: string;
  @Field(() => String, { nullable: true, description: 'A key format named in the configuration.' })
  format?: string;
}

@InputType()
export class UpdateApiKeyInput extends ApiKeySettingsInput {
  @Field(() => String, nullable) name?: string;
  @Field(() => Boolean, nullable) enabled?: boolean;
}

@InputType({ description: 'Exactly one of `key`, `sha256` and `sha512` (hex, base64 or base64url).' })
export class ImportApiKeyInput {
  @Field(() => String, nullable) key?: string;
  @Field(() => String, nullable) sha256?: string;
  @Field(() => String, nullable) sha512?: string;
  @Field(() => CreateApiKeyInput) settings!: CreateApiKeyInput;
}

@InputType()
export class CreateApiTokenInput {
  @Field(() => Int, { defaultValue: 900 }) ttlSeconds!: number;
  @Field(() => [String], nullable) scopes?: string[];
  @Field(() => [ApiKeyResourceInput], nullable) resources?: ApiKeyResourceInput[];
  @Field(() => [String], nullable) allowedIps?: string[];
}

@InputType()
class ApiKeySignatureInput {
  @Field(() => String) timestamp!: string;
  @Field(() => String) signature!: string;
  @Field(() => String, nullable) nonce?: string;
  @Field(() => String) body!: string;
}

@InputType()
export class VerifyApiKeyInput {
  @Field(() => String) key!: string;
  @Field(() => String, nullable) ip?: string;
  @Field(() => [String], nullable) scopes?: string[];
  @Field(() => [ApiKeyResourceInput], nullable) resources?: ApiKeyResourceInput[];
  @Field(() => Int, { defaultValue: 1 }) cost!: number;
  @Field(() => ApiKeySignatureInput, nullable) signature?: ApiKeySignatureInput;
}

@InputType()
export class ApiKeyFilter {
  @Field(() => ID, nullable) ownerId?: string;
  @Field(() => ID, nullable) parentId?: string;
  @Field(() => ID, { nullable: true, description: 'The signed-in user who made the key.' })
  createdBy?: string;
  @Field(() => Status, nullable) status?: keyof typeof Status;
  @Field(() => String, nullable) environment?: string;
  @Field(() => String, { nullable: true, description: 'Keys that list exactly this scope.' }) scope?: string;
  @Field(() => String, {
    nullable: true,
    description: 'Matches the start of an id, a hint, a name or a word of the name, as plain text.',
  })
  search?: string;
  @Field(() => String, {
    nullable: true,
    description: "The hash of a key's text, to find a leaked key without sending it.",
  })
  sha256?: string;
  @Field(() => DateTime, nullable) expiresBefore?: Date;
  @Field(() => DateTime, { nullable: true, description: 'Keys last used before this time, or never.' })
  unusedSince?: Date;
  @Field(() => DateTime, nullable) notRotatedSince?: Date;
}

@InputType()
export class ApiKeyEventFilter {
  @Field(() => ID, nullable) keyId?: string;
  @Field(() => ID, nullable) ownerId?: string;
  @Field(() => String, nullable) type?: string;
  @Field(() => DateTime, nullable) since?: Date;
  @Field(() => DateTime, nullable) until?: Date;
}

@InputType()
export class UpdateApiKeyOwnerInput {
  @Field(() => String, nullable) name?: string;
  @Field(() => String, { nullable: true, description: 'Null: the default plan.' }) plan?: string;
  @Field(() => Boolean, { nullable: true, description: "False stops all of the owner's keys." })
  enabled?: boolean;
  @Field(() => [ApiKeyRateLimitInput], { nullable: true, description: "Null: the plan's. Empty: unlimited." })
  rateLimits?: ApiKeyRateLimitInput[];
  @Field(() => [ApiKeyRateLimitInput], { nullable: true, description: 'The same for points of query cost.' })
  costLimits?: ApiKeyRateLimitInput[];
  @Field(() => Int, {
    nullable: true,
    description: "The most that one operation may cost. Null: the plan's.",
  })
  maxCost?: number;
  @Field(() => ApiKeyCreditsInput, { nullable: true, description: "Null: the plan's." })
  credits?: ApiKeyCreditsInput;
  @Field(() => JSONObject, nullable) metadata?: Record<string, unknown>;
}

@InputType()
export class ApiKeyOwnerFilter {
  @Field(() => String, {
    nullable: true,
    description: 'Matches the start of an id or a name, as plain text.',
  })
  search?: string;
  @Field(() => String, nullable) plan?: string;
}
