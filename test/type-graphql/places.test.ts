import { printSchemaWithDirectives } from '@graphql-tools/utils';
import { parse, subscribe } from 'graphql';
import { Auth } from 'keyscope/type-graphql';
import { Directive, Extensions, Resolver, Subscription } from 'type-graphql';
import { describe, expect, it, vi } from 'vitest';
import { build, pubSub, text, useHost } from './host.js';
import { argumentPlaces } from './places/arguments.js';
import { fieldResolverPlaces } from './places/field-resolvers.js';
import { inputPlaces } from './places/inputs.js';
import { rootFieldPlaces } from './places/root-fields.js';
import { typePlaces } from './places/types.js';

const places = [rootFieldPlaces, typePlaces, fieldResolverPlaces, argumentPlaces, inputPlaces].flat();
const host = useHost();
const typed = () => Auth({ scopes: ['secret'] });
const raw = () => Directive('@auth(scopes: ["secret"])');
const extension = () => Extensions({ directives: { auth: { scopes: ['secret'] } } });

async function expectEnforced(schema, query, reveal) {
  const { send } = await host.serve(schema);
  expect((await send(query, await host.key({ scopes: ['other'] }))).codes).toEqual(['FORBIDDEN']);
  expect(reveal).not.toHaveBeenCalled();
  expect((await send(query, await host.key({ scopes: ['secret'] }))).codes).toEqual([]);
  expect(reveal).toHaveBeenCalledTimes(1);
}

describe.each(places.map((row) => [row.place, row]))(
  'a rule on %s',
  (_place, { query, declare, lostByDirective }) => {
    it('is enforced when given by @Auth, and a second build gives the same schema', async () => {
      const reveal = vi.fn(() => 'revealed');
      const resolvers = declare(typed, reveal);
      const [first, second] = [build(resolvers), build(resolvers)];
      expect(printSchemaWithDirectives(second)).toBe(printSchemaWithDirectives(first));
      await expectEnforced(second, query, reveal);
    });

    it(`${lostByDirective ? 'fails the build' : 'is enforced'} when given by @Directive`, async () => {
      const reveal = vi.fn(() => 'revealed');
      const schema = build(declare(raw, reveal));
      if (!lostByDirective) return expectEnforced(schema, query, reveal);
      expect(() => host.protect(schema)).toThrow(/@auth\(scopes: \["secret"\]\) is declared on \w+/);
    });

    it('is enforced or fails the build when given by @Extensions', async () => {
      const reveal = vi.fn(() => 'revealed');
      const schema = build(declare(extension, reveal));
      try {
        host.protect(schema);
      } catch (error) {
        return expect(error.message).toContain('@auth');
      }
      await expectEnforced(schema, query, reveal);
    });
  },
);

describe('a rule on a resolver class, for a subscription', () => {
  function declare(Guard, listen) {
    @Guard()
    @Resolver()
    class Events {
      @Subscription(text, { subscribe: listen })
      event() {
        return 'happened';
      }
    }
    return [Events];
  }

  it('is enforced before subscribe is called', async () => {
    const listen = vi.fn(() => pubSub.subscribe('event'));
    const { schema, contextOf } = await host.serve(build(declare(typed, listen)));
    const start = async (scopes) => {
      const contextValue = await contextOf(await host.key({ scopes }));
      return subscribe({ schema, contextValue, document: parse('subscription { event }') });
    };

    expect((await start(['other'])).errors[0].extensions.code).toBe('FORBIDDEN');
    expect(listen).not.toHaveBeenCalled();

    const events = await start(['secret']);
    pubSub.publish('event', {});
    expect((await events.next()).value).toEqual({ data: { event: 'happened' } });
    await events.return();
  });

  it('fails the build when given by @Directive', () => {
    const schema = build(declare(raw, vi.fn()));
    expect(() => host.protect(schema)).toThrow(/Subscription\.event: @auth.* is declared on Events/);
  });
});
