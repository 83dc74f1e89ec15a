import responseCache from '@apollo/server-plugin-response-cache';
import { describe, expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

const open = (options) =>
  openCounted({
    typeDefs: `
      enum CacheControlScope { PUBLIC PRIVATE }
      directive @cacheControl(maxAge: Int, scope: CacheControlScope) on FIELD_DEFINITION | OBJECT | UNION
      type Post { id: ID }
      type Draft @auth { id: ID }
      union Entry = Post | Draft
      type Query {
        secret: String @auth(scopes: ["secrets"]) @cacheControl(maxAge: 60, scope: PUBLIC)
        hinted: String @auth(scopes: ["secrets"])
        news: String @public @cacheControl(maxAge: 60)
        entries: [Entry] @public @cacheControl(maxAge: 60)
      }`,
    resolvers: {
      Query: {
        secret: (_, __, { auth }) => auth?.ownerId,
        hinted: (_, __, { auth }, { cacheControl }) => {
          cacheControl.setCacheHint({ maxAge: 60, scope: 'PUBLIC' });
          return auth?.ownerId;
        },
        news: () => 'today',
        entries: () => [{ __typename: 'Post' }, { __typename: 'Draft' }],
      },
    },
    ...options,
  });

describe.each([
  ['with the plugin', true],
  ['without the plugin', false],
])('a response cache %s', (_, hasPlugin) => {
  async function cached(options) {
    const plugins = [responseCache()];
    const api = await open({ ...options, apollo: hasPlugin ? { plugins } : {} });
    return { ...api, send: hasPlugin ? api.send : api.withoutPlugin(plugins) };
  }

  it.each(['secret', 'hinted'])('never serves %s to another key, or marks it public', async (field) => {
    const { send, keyFor } = await cached();
    for (const [ownerId, scopes, value] of [
      ['ann', ['secrets'], 'ann'],
      ['bob', ['secrets'], 'bob'],
      ['eve', [], null],
    ]) {
      const { data, headers } = await send(`{ ${field} }`, { key: await keyFor({ ownerId, scopes }) });
      expect(data[field]).toBe(value);
      expect(headers['cache-control']).toContain('no-store');
    }
  });

  it('still keeps a public answer to a caller with no key', async () => {
    const { send, calls } = await cached();
    expect((await send('{ news }')).headers['cache-control']).toBe('max-age=60, public');
    expect([(await send('{ news }')).data.news, calls]).toEqual(['today', ['Query.news']]);
  });

  it('does not give a key the shorter list that a caller with no key got', async () => {
    const { send, keyWith } = await cached();
    const query = '{ entries { __typename } }';
    expect((await send(query)).data.entries).toHaveLength(1);
    expect((await send(query, { key: await keyWith() })).data.entries).toHaveLength(2);
  });

  it('does not mark a guarded field public where denials are only logged', async () => {
    const { send } = await cached({ onDenied: 'log' });
    expect((await send('{ secret }')).headers['cache-control']).toBe('no-store');
  });
});
