export { createKeyscope } from './create-keyscope.js';
export { costTypeDefs } from './directives/cost-rules.js';
export { directiveTypeDefs } from './directives/type-defs.js';
export { KeyscopeError } from './errors.js';
export { generateKey, hashKey, isWellFormedKey } from './keys/format.js';

export type { ApiKeyEvent } from './activity/events.js';
export type { StaticKey, ValidatedKey } from './authentication/configured-keys.js';
export type { Auth } from './authentication/caller.js';
export type { SignedInUser } from './authentication/users.js';
export type { Refusal } from './refusal.js';
export type { KeySource } from './authentication/sources.js';
export type { Needs, Verdict } from './requests/verify.js';
export type { KeyscopeContext } from './requests/context.js';
export type { ApiKey, IssuedApiKey } from './keys/api-key.js';
export type { CreateApiKeyInput, UpdateApiKeyInput } from './keys/inputs.js';
export type { ApiKeyOwner } from './owners/read.js';
export type { Keyscope } from './keyscope.js';
export type { KeyscopeOptions, ProtectOptions } from './options.js';
