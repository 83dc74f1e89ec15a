import 'reflect-metadata';
import { GraphQLJSONObject as JSONObject } from 'graphql-scalars';
import { Field, GraphQLISODateTime as DateTime, ID, Int, ObjectType } from 'type-graphql';
import { RefillInterval, Status } from './enums.js';

const nullable = { nullable: true };

@ObjectType()
class ApiKeyResource {
  @Field(() => String) type!: string;
  @Field(() => [ID]) ids!: string[];
}

@ObjectType()
class ApiKeyRateLimit {
  @Field(() => Int) limit!: number;
  @Field(() => Int) windowSeconds!: number;
}

@ObjectType({
  description: 'At each UTC day or month the balance is raised to `refillAmount`; a larger balance is kept.',
})
export class ApiKeyCredits {
  @Field(() => Int) remaining!: number;
  @Field(() => Int, nullable) refillAmount?: number;
  @Field(() => RefillInterval, nullable) refillInterval?: keyof typeof RefillInterval;
}

@ObjectType()
export class ApiKeyUsage {
  @Field(() => DateTime) start!: Date;
  @Field(() => Int) allowed!: number;
  @Field(() => Int) denied!: number;
  @Field(() => Int) rateLimited!: number;
  @Field(() => Int) creditsSpent!: number;
}

@ObjectType()
export class ApiKey {
  @Field(() => ID) id!: string;
  @Field(() => String) name!: string;
  @Field(() => String, { description: 'Enough of the key to recognise it, and none of its secret.' })
  hint!: string;
  @Field(() => String) environment!: string;
  @Field(() => ID, nullable) ownerId?: string;
  @Field(() => ID, nullable) parentId?: string;
  @Field(() => ID, { nullable: true, description: 'The signed-in user who made it.' }) createdBy?: string;
  @Field(() => Status) status!: keyof typeof Status;
  @Field(() => Int, { description: 'Rises with every change but those to the balance and `lastUsedAt`.' })
  revision!: number;
  @Field(() => [String]) scopes!: string[];
  @Field(() => [String]) roles!: string[];
  @Field(() => [ApiKeyResource]) resources!: ApiKeyResource[];
  @Field(() => [String], {
    description: 'Root fields such as `Query.order` or `Mutation.*`. Empty means all.',
  })
  allowedFields!: string[];
  @Field(() => [String], { description: 'Addresses and CIDR ranges, IPv4 or IPv6. Empty means all.' })
  allowedIps!: string[];
  @Field(() => Boolean) requireSignature!: boolean;
  @Field(() => [ApiKeyRateLimit]) rateLimits!: ApiKeyRateLimit[];
  @Field(() => [ApiKeyRateLimit], { description: 'Points of query cost in each window.' })
  costLimits!: ApiKeyRateLimit[];
  @Field(() => Int, { nullable: true, description: 'The most that one operation may cost.' })
  maxCost?: number;
  @Field(() => JSONObject, nullable) metadata?: Record<string, unknown>;
  @Field(() => DateTime) createdAt!: Date;
  @Field(() => DateTime, nullable) rotatedAt?: Date;
  @Field(() => DateTime, { nullable: true, description: 'Until when an older text still works.' })
  graceEndsAt?: Date;
  @Field(() => DateTime, nullable) expiresAt?: Date;
  @Field(() => DateTime, nullable) revokedAt?: Date;
}

@ObjectType({ description: 'The only time that `key` and `signingSecret` are shown.' })
export class IssuedApiKey {
  @Field(() => String) key!: string;
  @Field(() => String) signingSecret!: string;
  @Field(() => ApiKey) apiKey!: ApiKey;
}

@ObjectType()
export class IssuedApiToken {
  @Field(() => String) token!: string;
  @Field(() => DateTime) expiresAt!: Date;
}

@ObjectType()
export class ApiKeyScope {
  @Field(() => String) name!: string;
  @Field(() => [String]) fields!: string[];
}

@ObjectType()
export class ApiKeyAccess {
  @Field(() => ID, {
    nullable: true,
    description: 'Set where the caller is a signed-in user, and not a key.',
  })
  userId!: string | null;
  @Field(() => [String], {
    description: 'The scopes in force: roles are expanded, and narrowed by a token, a parent or a plan.',
  })
  scopes!: string[];
  @Field(() => [String], {
    description:
      'Those of `keys:read`, `keys:write`, `keys:verify`, `keys:admin`, `audit:read` and `metrics:read` that count for this caller.',
  })
  managementScopes!: string[];
}

@ObjectType()
class ApiKeyEvent {
  @Field(() => ID) id!: string;
  @Field(() => DateTime) at!: Date;
  @Field(() => String, {
    description:
      '`key.created`, `key.updated`, `key.rotated`, `key.revoked`, `request.denied`, `address.locked` and so on.',
  })
  type!: string;
  @Field(() => ID, nullable) keyId?: string;
  @Field(() => ID, nullable) ownerId?: string;
  @Field(() => ID, nullable) actorKeyId?: string;
  @Field(() => ID, nullable) actorUserId?: string;
  @Field(() => String, nullable) ip?: string;
  @Field(() => String, nullable) userAgent?: string;
  @Field(() => JSONObject, nullable) details?: Record<string, unknown>;
}

@ObjectType()
class ApiKeyPageInfo {
  @Field(() => Boolean) hasNextPage!: boolean;
  @Field(() => String, nullable) endCursor?: string;
}

@ObjectType()
export class ApiKeyConnection {
  @Field(() => [ApiKey]) nodes!: ApiKey[];
  @Field(() => ApiKeyPageInfo) pageInfo!: ApiKeyPageInfo;
}

@ObjectType({
  description: "The limits and credits shown are those in force, whether its own or its plan's.",
})
export class ApiKeyOwner {
  @Field(() => ID) id!: string;
  @Field(() => String, nullable) name?: string;
  @Field(() => String, nullable) plan?: string;
  @Field(() => Boolean) enabled!: boolean;
  @Field(() => [String], { nullable: true, description: "The plan's ceiling on the scopes of its keys." })
  scopes?: string[];
  @Field(() => Int, nullable) maxKeys?: number;
  @Field(() => [ApiKeyRateLimit]) rateLimits!: ApiKeyRateLimit[];
  @Field(() => [ApiKeyRateLimit], { description: 'Points of query cost in each window.' })
  costLimits!: ApiKeyRateLimit[];
  @Field(() => Int, { nullable: true, description: 'The most that one operation may cost.' })
  maxCost?: number;
  @Field(() => ApiKeyCredits, nullable) credits?: ApiKeyCredits;
  @Field(() => [String], {
    description:
      'Which of `plan`, `rateLimits`, `costLimits`, `maxCost` and `credits` are set on the owner itself.',
  })
  ownSettings!: string[];
  @Field(() => JSONObject, nullable) metadata?: Record<string, unknown>;
}

@ObjectType()
export class ApiKeyOwnerConnection {
  @Field(() => [ApiKeyOwner]) nodes!: ApiKeyOwner[];
  @Field(() => ApiKeyPageInfo) pageInfo!: ApiKeyPageInfo;
}

@ObjectType()
export class ApiKeyEventConnection {
  @Field(() => [ApiKeyEvent]) nodes!: ApiKeyEvent[];
  @Field(() => ApiKeyPageInfo) pageInfo!: ApiKeyPageInfo;
}

@ObjectType({ description: '`code` is `VALID` or one of the error codes.' })
export class ApiKeyVerdict {
  @Field(() => Boolean) valid!: boolean;
  @Field(() => String) code!: string;
  @Field(() => ApiKey, nullable) apiKey?: ApiKey;
  @Field(() => Int, nullable) retryAfterSeconds?: number;
}

@ObjectType()
class ApiKeyImportProblem {
  @Field(() => Int) index!: number;
  @Field(() => String) message!: string;
}

@ObjectType({
  description:
    'With any problem nothing is written, and `imported` is 0. A dry run counts what it would import.',
})
export class ApiKeyImportReport {
  @Field(() => Int) imported!: number;
  @Field(() => Int) alreadyPresent!: number;
  @Field(() => [ApiKeyImportProblem]) problems!: ApiKeyImportProblem[];
}
