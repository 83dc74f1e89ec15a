const { buildSchema, graphql } = require('graphql');
const { createKeyscope, directiveTypeDefs } = require('keyscope');
const { deriveToken } = require('keyscope/client');

/** Sends a guarded query with a token, before and after its key is revoked. */
exports.use = async (options) => {
  const keyscope = await createKeyscope(options);
  const typeDefs = 'type Query { a: Int @auth(scopes: ["a"]), b: Int @auth(scopes: ["b"]) }';
  const schema = keyscope.protect(buildSchema(directiveTypeDefs + typeDefs));
  const { apiKey, signingSecret } = await keyscope.keys.create({ name: 'a', scopes: ['a'] });
  const token = await deriveToken({ keyId: apiKey.id, signingSecret });
  const contextValue = await keyscope.context(
    new Request('http://127.0.0.1', { headers: { 'x-api-key': token } }),
  );
  const { data } = await graphql({ schema, source: '{ a b }', rootValue: { a: 1, b: 2 }, contextValue });
  await keyscope.keys.revoke(apiKey.id);
  const { code } = await keyscope.verify(token);
  const { redis } = await keyscope.health();
  await keyscope.close();
  return JSON.stringify([data, code, redis]);
};
