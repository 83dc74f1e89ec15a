import { Arg, Ctx, ID, Int, Mutation, Resolver } from 'type-graphql';
import { createApiToken, revokeApiToken } from './tokens.js';
import { verifyKey } from '../requests/verify.js';
import type { ApiKey as Key, IssuedApiKey as Issued } from '../keys/api-key.js';
import {
  CreateApiKeyInput,
  CreateApiTokenInput,
  ImportApiKeyInput,
  UpdateApiKeyInput,
  VerifyApiKeyInput,
} from './inputs.js';
import { setAccessPaused } from './key-manager.js';
import { type ShownKey, shownKey } from './queries.js';
import { ManagementResolver, Needs } from './resolver.js';
import { ApiKey, ApiKeyImportReport, ApiKeyVerdict, IssuedApiKey, IssuedApiToken } from './types.js';

const nullable = { nullable: true };

@Resolver()
export class MutationResolver extends ManagementResolver {
  @Needs('keys:write')
  @Mutation(() => IssuedApiKey)
  createApiKey(
    @Ctx() context: object,
    @Arg('input', () => CreateApiKeyInput) input: CreateApiKeyInput,
  ): Promise<Issued> {
    return this.keysOf(context).create(input);
  }

  @Needs('keys:write')
  @Mutation(() => [IssuedApiKey], { description: 'Every input is validated before any key is made.' })
  createApiKeys(
    @Ctx() context: object,
    @Arg('inputs', () => [CreateApiKeyInput]) inputs: CreateApiKeyInput[],
  ): Promise<Issued[]> {
    return this.keysOf(context).createMany(inputs);
  }

  @Needs('keys:admin')
  @Mutation(() => ApiKeyImportReport, { description: 'Adopts keys issued elsewhere. Safe to repeat.' })
  importApiKeys(
    @Ctx() context: object,
    @Arg('inputs', () => [ImportApiKeyInput]) inputs: ImportApiKeyInput[],
    @Arg('dryRun', () => Boolean, { defaultValue: false }) dryRun: boolean,
  ): Promise<ApiKeyImportReport> {
    return this.keysOf(context).import(inputs, { dryRun });
  }

  @Needs('keys:write')
  @Mutation(() => ApiKey, { description: 'An omitted field stays as it is; null clears it.' })
  updateApiKey(
    @Ctx() context: object,
    @Arg('id', () => ID) id: string,
    @Arg('input', () => UpdateApiKeyInput) input: UpdateApiKeyInput,
    @Arg('ifRevision', () => Int, {
      nullable: true,
      description: 'Where the key has changed since this revision, the answer is CONFLICT.',
    })
    ifRevision: number | undefined,
  ): Promise<Key> {
    return this.keysOf(context).update(id, input, { ifRevision });
  }

  @Needs('keys:write')
  @Mutation(() => IssuedApiKey, {
    description:
      'New key text and signing secret under the same id, limits and history. The old pair works for `graceSeconds`.',
  })
  rotateApiKey(
    @Ctx() context: object,
    @Arg('id', () => ID) id: string,
    @Arg('graceSeconds', () => Int, { defaultValue: 0 }) graceSeconds: number,
  ): Promise<Issued> {
    return this.keysOf(context).rotate(id, { graceSeconds });
  }

  @Needs('keys:write')
  @Mutation(() => ApiKey, { description: 'Stops every older text of the key now.' })
  endApiKeyGrace(@Ctx() context: object, @Arg('id', () => ID) id: string): Promise<Key> {
    return this.keysOf(context).endGrace(id);
  }

  @Needs('keys:write')
  @Mutation(() => String, {
    description: 'Returns a new signing secret; the old one and its tokens stop at once.',
  })
  rotateApiKeySigningSecret(@Ctx() context: object, @Arg('id', () => ID) id: string): Promise<string> {
    return this.keysOf(context).rotateSigningSecret(id);
  }

  @Needs('keys:write')
  @Mutation(() => ApiKey, {
    description: 'Final, and safe to repeat. For a reversible stop, set `enabled: false`.',
  })
  revokeApiKey(
    @Ctx() context: object,
    @Arg('id', () => ID) id: string,
    @Arg('reason', () => String, nullable) reason: string | undefined,
  ): Promise<Key> {
    return this.keysOf(context).revoke(id, { reason });
  }

  @Needs('keys:write')
  @Mutation(() => Int, { description: "Revokes all of one owner's keys and returns how many." })
  revokeApiKeys(
    @Ctx() context: object,
    @Arg('ownerId', () => ID) ownerId: string,
    @Arg('reason', () => String, nullable) reason: string | undefined,
  ): Promise<number> {
    return this.keysOf(context).revokeByOwner(ownerId, { reason });
  }

  @Needs('keys:write')
  @Mutation(() => Boolean, { description: 'Removes the key. Its audit events stay.' })
  async deleteApiKey(@Ctx() context: object, @Arg('id', () => ID) id: string): Promise<boolean> {
    await this.keysOf(context).delete(id);
    return true;
  }

  @Needs('keys:admin')
  @Mutation(() => ApiKey, {
    description: 'Adds to the balance, or takes from it, without racing concurrent use.',
  })
  adjustApiKeyCredits(
    @Ctx() context: object,
    @Arg('id', () => ID) id: string,
    @Arg('by', () => Int) by: number,
  ): Promise<Key> {
    return this.keysOf(context).adjustCredits(id, by);
  }

  @Needs()
  @Mutation(() => IssuedApiToken, {
    description: "A short-lived token with at most the calling key's rights.",
  })
  createApiToken(
    @Ctx() context: object,
    @Arg('input', () => CreateApiTokenInput, { defaultValue: {} }) input: CreateApiTokenInput,
  ): Promise<IssuedApiToken> {
    return createApiToken(this.services.keys, this.sessionOf(context), input);
  }

  @Needs()
  @Mutation(() => Boolean, {
    description: "Allowed to the token's own key, and to a key that may manage that key.",
  })
  async revokeApiToken(@Ctx() context: object, @Arg('token', () => String) token: string): Promise<boolean> {
    await revokeApiToken(this.services.keys, this.sessionOf(context), token);
    return true;
  }

  @Needs('keys:verify')
  @Mutation(() => ApiKeyVerdict, {
    description: 'For services in any language: checks and charges a key that their caller presented.',
  })
  async verifyApiKey(
    @Arg('input', () => VerifyApiKeyInput) { key, ...options }: VerifyApiKeyInput,
  ): Promise<Omit<ApiKeyVerdict, 'apiKey'> & { apiKey?: ShownKey }> {
    const verdict = await verifyKey(this.services.gate, key, options);
    return verdict.valid ? { ...verdict, apiKey: shownKey(verdict.auth.key) } : verdict;
  }

  @Needs('keys:admin')
  @Mutation(() => Boolean, { description: 'The emergency stop: refuses everything except key management.' })
  async setApiAccessPaused(
    @Ctx() context: object,
    @Arg('paused', () => Boolean) paused: boolean,
  ): Promise<boolean> {
    await setAccessPaused(this.services, this.sessionOf(context).actor(), paused);
    return paused;
  }
}
