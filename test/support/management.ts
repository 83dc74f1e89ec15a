/** The management API's operations, each sent as one key through an `openApi` server. */
export function manageAs({ send }, key, request = {}) {
  const call = async (query, variables) => {
    const { data, errors, code, status } = await send(query, { key, variables, ...request });
    return {
      value: data?.result,
      code,
      status,
      message: errors?.[0].message,
      input: errors?.[0].extensions.input,
    };
  };
  const mutation = (signature, field) => (variables) =>
    call(`mutation(${signature}) { result: ${field} }`, variables);
  const apiKey = `{ id name hint environment ownerId parentId status scopes roles resources { type ids } allowedFields allowedIps
    requireSignature rateLimits { limit windowSeconds } credits { remaining refillAmount refillInterval } metadata
    createdAt rotatedAt expiresAt revokedAt lastUsedAt }`;
  const issued = `{ key signingSecret apiKey ${apiKey} }`;
  return {
    current: () => call(`{ result: currentApiKey ${apiKey} }`),
    get: (id) => call(`query($id: ID!) { result: apiKey(id: $id) ${apiKey} }`, { id }),
    list: (variables = {}) =>
      call(
        `query($filter: ApiKeyFilter, $first: Int, $after: String) {
          result: apiKeys(filter: $filter, first: $first, after: $after) { nodes ${apiKey} pageInfo { hasNextPage endCursor } } }`,
        variables,
      ),
    events: (variables = {}) =>
      call(
        `query($filter: ApiKeyEventFilter, $first: Int, $after: String) {
          result: apiKeyEvents(filter: $filter, first: $first, after: $after) {
            nodes { id at type keyId actorKeyId ip userAgent details } pageInfo { hasNextPage endCursor } } }`,
        variables,
      ),
    create: (input) =>
      mutation(
        '$input: CreateApiKeyInput!',
        `createApiKey(input: $input) ${issued}`,
      )({ input: { name: 'test', ...input } }),
    createMany: (inputs) =>
      mutation('$inputs: [CreateApiKeyInput!]!', 'createApiKeys(inputs: $inputs) { key }')({ inputs }),
    import: (inputs, dryRun = false) =>
      mutation(
        '$inputs: [ImportApiKeyInput!]!, $dryRun: Boolean!',
        'importApiKeys(inputs: $inputs, dryRun: $dryRun) { imported alreadyPresent problems { index message } }',
      )({ inputs, dryRun }),
    update: (id, input) =>
      mutation(
        '$id: ID!, $input: UpdateApiKeyInput!',
        `updateApiKey(id: $id, input: $input) ${apiKey}`,
      )({ id, input }),
    rotate: (id, grace) =>
      mutation(
        '$id: ID!, $grace: Int',
        `rotateApiKey(id: $id, graceSeconds: $grace) ${issued}`,
      )({ id, grace }),
    rotateSigningSecret: (id) => mutation('$id: ID!', 'rotateApiKeySigningSecret(id: $id)')({ id }),
    revoke: (id, reason) =>
      mutation(
        '$id: ID!, $reason: String',
        `revokeApiKey(id: $id, reason: $reason) ${apiKey}`,
      )({ id, reason }),
    revokeOwner: (id) => mutation('$id: ID!', 'revokeApiKeys(ownerId: $id)')({ id }),
    delete: (id) => mutation('$id: ID!', 'deleteApiKey(id: $id)')({ id }),
    adjustCredits: (id, by) =>
      mutation('$id: ID!, $by: Int!', `adjustApiKeyCredits(id: $id, by: $by) ${apiKey}`)({ id, by }),
    createToken: (input) =>
      mutation('$input: CreateApiTokenInput', 'createApiToken(input: $input) { token expiresAt }')({ input }),
    revokeToken: (token) => mutation('$token: String!', 'revokeApiToken(token: $token)')({ token }),
    verify: (input) =>
      mutation(
        '$input: VerifyApiKeyInput!',
        'verifyApiKey(input: $input) { valid code retryAfterSeconds apiKey { id credits { remaining } } }',
      )({ input }),
    pause: (paused) => mutation('$paused: Boolean!', 'setApiAccessPaused(paused: $paused)')({ paused }),
  };
}
