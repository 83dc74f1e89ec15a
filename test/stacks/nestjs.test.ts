import { inspect } from 'node:util';
import { ApolloDriver, ApolloFederationDriver } from '@nestjs/apollo';
import { Controller, Get, Injectable, Module, Req, UseGuards } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import {
  Args,
  ArgsType,
  Context,
  Directive,
  Extensions,
  Field,
  GraphQLModule,
  InputType,
  Int,
  InterfaceType,
  Mutation,
  ObjectType,
  PartialType,
  PickType,
  Query,
  ResolveField,
  Resolver,
  Subscription,
} from '@nestjs/graphql';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import {
  Auth,
  Cost,
  Credits,
  ListSize,
  getAuth,
  Keyscope,
  KeyscopeModule,
  Owner,
  Public,
  requireApiKey,
  Resource,
} from 'keyscope/nestjs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { declared } from '../../src/adapters/nestjs/rules.js';
import { temporaryFolder } from '../support/servers.js';
import { startNest } from './hosts.js';
import { clientOf } from './shop.js';

const text = () => String;
const nullable = { nullable: true };
const needs = (scope) => Auth({ scopes: [scope] });

async function open(providers, { graphql, ...rest } = {}) {
  const host = await startNest({
    providers,
    options: {},
    graphql: { autoSchemaFile: true, ...graphql },
    ...rest,
  });
  const client = clientOf(host.origin);
  const keyscope = host.keyscope ?? host.app.get(Keyscope);
  const issue = (scopes, input) => keyscope.keys.create({ name: 'test', ownerId: 'ann', scopes, ...input });
  const send = async (query, scopes, input) =>
    client.send(query, { key: scopes && (await issue(scopes, input)).key });
  /** The operation passes with all of these scopes, and fails for lack of any one. */
  async function expectNeeds(query, ...scopes) {
    expect((await send(query, scopes)).errors, query).toBeUndefined();
    for (const lacking of scopes)
      expect(
        (
          await send(
            query,
            scopes.filter((it) => it !== lacking),
          )
        ).code,
        `${query} without ${lacking}`,
      ).toBe('FORBIDDEN');
  }
  return { ...host, client, issue, send, expectNeeds };
}

@Resolver()
class Status {
  @Public()
  @Query(text)
  status(): string {
    return 'ok';
  }
}

test("a resolver class's rules hold for its methods, its subclasses and their overrides", async () => {
  @needs('base')
  @Credits({ cost: 4 })
  @Resolver({ isAbstract: true })
  class Base {
    @Query(text, nullable)
    inherited(): string {
      return 'a';
    }
    @needs('method')
    @Query(text, nullable)
    overridden(): string {
      return 'b';
    }
    @Public()
    @Query(text, nullable)
    wasOpen(): string {
      return 'c';
    }
  }
  @needs('sub')
  @Resolver()
  class Sub extends Base {
    @Query(text, nullable)
    override overridden(): string {
      return 'd';
    }
    @Public()
    @Query(text, nullable)
    isOpen(): string {
      return 'e';
    }
    @Credits({ cost: 7 })
    @Mutation(text, { name: 'renamed' })
    write(): string {
      return 'f';
    }
  }
  const { expectNeeds, send } = await open([Sub]);
  await expectNeeds('{ inherited }', 'base', 'sub');
  await expectNeeds('{ overridden }', 'base', 'sub', 'method');
  await expectNeeds('{ wasOpen }', 'base', 'sub');
  await expectNeeds('mutation { renamed }', 'base', 'sub');
  expect((await send('{ isOpen }')).data).toEqual({ isOpen: 'e' });
  const codeWith = async (query, remaining) =>
    (await send(query, ['base', 'sub'], { credits: { remaining } })).code;
  expect([await codeWith('{ inherited }', 3), await codeWith('{ inherited }', 4)]).toEqual([
    'CREDITS_EXHAUSTED',
    undefined,
  ]);
  expect([await codeWith('mutation { renamed }', 6), await codeWith('mutation { renamed }', 7)]).toEqual([
    'CREDITS_EXHAUSTED',
    undefined,
  ]);
});

test('@Public opens only the implementation that it marks', async () => {
  @Public()
  @Resolver({ isAbstract: true })
  class Open {
    @Query(text, nullable)
    kept(): string {
      return 'a';
    }
    @Public()
    @Query(text, nullable)
    replaced(): string {
      return 'b';
    }
  }
  @Resolver()
  class Heir extends Open {
    @Query(text, nullable)
    override replaced(): string {
      return 'c';
    }
    @Query(text, nullable)
    added(): string {
      return 'd';
    }
  }
  const { send } = await open([Heir]);
  expect((await send('{ kept replaced added }')).data).toEqual({ kept: 'a', replaced: null, added: null });
});

test("a controller's guard works under Fastify, and lets no resolver through", async () => {
  @Controller('stores')
  class Stores {
    @UseGuards(requireApiKey(({ params }) => ({ resources: [{ type: 'store', ids: [params.id] }] })))
    @Get(':id')
    find(@Req() request: object): object {
      return { data: getAuth(request).ownerId };
    }
  }
  const { client, issue } = await open(
    [Status, { provide: APP_GUARD, useClass: requireApiKey({ cost: 0 }) }],
    {
      controllers: [Stores],
      platform: new FastifyAdapter({ forceCloseConnections: true }),
    },
  );
  const { key } = await issue([], { resources: [{ type: 'store', ids: ['1'] }] });
  const get = (id) => client.post(undefined, { method: 'GET', path: `/stores/${id}`, key });
  expect(await get(1)).toMatchObject({ data: 'ann', headers: { 'cache-control': 'no-store' } });
  expect(await get(2)).toMatchObject({ status: 403, code: 'FORBIDDEN' });
  expect((await client.send('{ status }', { key })).text).toContain('requireApiKey is for controllers');
});

test('rules hold on types, interfaces, fields, field resolvers, and on the types that extend or map them', async () => {
  @needs('node')
  @InterfaceType({ resolveType: () => 'Invoice' })
  class Node {
    @Field(text)
    id: string;
  }
  @ObjectType({ isAbstract: true })
  class Row {
    @Field(text)
    id: string;
    @needs('audit')
    @Field(text, { name: 'author', nullable: true })
    createdBy: string;
  }
  @Owner({ field: 'ownerId' })
  @ObjectType({ implements: () => [Node] })
  class Invoice extends Row {
    @Field(text)
    ownerId: string;
    @Field(text, nullable)
    total: string;
  }
  @ObjectType()
  class Summary extends PartialType(PickType(Invoice, ['id', 'createdBy'])) {}

  const rows = ['ann', 'bob'].map((ownerId) => ({ id: ownerId, ownerId, createdBy: 'x' }));
  @Resolver()
  class Invoices {
    @Query(() => [Invoice], nullable)
    invoices(): object[] {
      return rows;
    }
    @Query(() => [Summary], nullable)
    summaries(): object[] {
      return rows;
    }
  }
  @needs('billing')
  @Resolver(() => Invoice)
  class Totals {
    @needs('total')
    @ResolveField(text, nullable)
    total(): string {
      return '9';
    }
    @ResolveField('tax', text, nullable)
    findTax(): string {
      return '1';
    }
  }
  const { expectNeeds, send } = await open([Invoices, Totals]);
  await expectNeeds('{ invoices { author } }', 'node', 'audit');
  await expectNeeds('{ invoices { total } }', 'node', 'billing', 'total');
  await expectNeeds('{ invoices { tax } }', 'node', 'billing');
  await expectNeeds('{ summaries { author } }', 'audit');
  const { data } = await send('{ invoices { id } summaries { id } }', ['node']);
  expect(data).toEqual({ invoices: [{ id: 'ann' }], summaries: [{ id: 'ann' }] });
});

test('rules hold on arguments, argument classes and input types', async () => {
  @needs('input')
  @InputType()
  class NewUser {
    @Field(text, nullable)
    name: string;
    @needs('roles')
    @Field(text, nullable)
    role: string;
  }
  @InputType()
  class UserChange extends PartialType(NewUser) {}
  @needs('paging')
  @ArgsType()
  class Paging {
    @needs('all')
    @Field(text, nullable)
    all: string;
  }
  @ArgsType()
  class UserPaging extends Paging {}
  @Resolver()
  class Users {
    @Query(text, nullable)
    users(@Args() _paging: UserPaging, @needs('secret') @Args('secret', nullable) _secret: string): string {
      return 'a';
    }
    @Query(text, nullable)
    user(@Resource({ type: 'user', arg: 'id' }) @Args('id') _id: string): string {
      return 'b';
    }
    @Mutation(text)
    change(@Args('input') _input: UserChange): string {
      return 'c';
    }
  }
  const { expectNeeds, send } = await open([Users]);
  await expectNeeds('{ users }', 'paging');
  await expectNeeds('{ users(all: "a", secret: "b") }', 'paging', 'all', 'secret');
  await expectNeeds('mutation { change(input: { name: "a" }) }', 'input');
  await expectNeeds('mutation { change(input: { role: "a" }) }', 'input', 'roles');
  const { data } = await send('{ a: user(id: "1") b: user(id: "2") }', [], {
    resources: [{ type: 'user', ids: ['1'] }],
  });
  expect(data).toEqual({ a: 'b', b: null });
});

test("Nest's own @Directive and @Extensions hold where Nest drops them, through a transform and a sort", async () => {
  @ObjectType()
  class Box {
    @Field(text, nullable)
    content: string;
  }
  @Directive('@auth(scopes: ["directive"])')
  @Extensions({ directives: { auth: { scopes: ['extension'] } } })
  @Resolver(() => Box)
  class Boxes {
    @Directive('@credits(cost: 2)')
    @Query(() => Box, nullable)
    box(): object {
      return {};
    }
    @Extensions({ directives: { auth: { scopes: ['content'] } } })
    @ResolveField(text, nullable)
    content(): string {
      return 'a';
    }
  }
  const transformSchema = vi.fn((schema) => schema);
  const { expectNeeds } = await open([Boxes], { graphql: { sortSchema: true, transformSchema } });
  await expectNeeds('{ box { content } }', 'directive', 'extension', 'content');
  expect(transformSchema).toHaveBeenCalledOnce();
});

test('in a schema-first app, decorators add to the rules of the SDL', async () => {
  @needs('class')
  @Directive('@auth(scopes: ["directive"])')
  @Resolver('Cat')
  class Cats {
    @Query('cat')
    find(@needs('argument') @Args('name') _name: string): object {
      return {};
    }
    @needs('age')
    @ResolveField()
    age(): number {
      return 1;
    }
  }
  const typeDefs = 'type Cat { age: Int } type Query { cat(name: String): Cat @auth(scopes: ["sdl"]) }';
  const { expectNeeds } = await open([Cats], { graphql: { autoSchemaFile: false, typeDefs } });
  await expectNeeds('{ cat(name: "a") { age } }', 'class', 'directive', 'sdl', 'argument', 'age');
});

test("under directivePrefix the decorators hold, and the app's own @auth is left alone", async () => {
  @needs('class')
  @Directive('@keyAuth(scopes: ["directive"])')
  @Resolver()
  class Birds {
    @Query('bird')
    find(): string {
      return 'wren';
    }
  }
  const typeDefs = `directive @auth(role: String) on FIELD_DEFINITION
    type Query { bird: String @keyAuth(scopes: ["sdl"]) @auth(role: "keeper") }`;
  const graphql = { autoSchemaFile: false, typeDefs };
  const { expectNeeds } = await open([Birds], { graphql, options: { directivePrefix: 'key' } });
  await expectNeeds('{ bird }', 'class', 'directive', 'sdl');
});

test("subscriptions keep the host's context and onConnect, which identify can rely on", async () => {
  @needs('ticks')
  @Resolver()
  class Ticks {
    @Subscription(text, { resolve: (_event, _args, { auth, tenant }) => `${auth.userId} at ${tenant}` })
    tick(): AsyncIterable<number> {
      return (async function* () {
        yield 1;
      })();
    }
  }
  function onConnect({ connectionParams: { scope }, extra }) {
    extra.request.user = { id: 'ann', ownerId: 'ann', scopes: [scope] };
    return scope !== 'banned';
  }
  const { client } = await open([Status, Ticks], {
    options: { identify: ({ user }) => user },
    graphql: { context: () => ({ tenant: 'acme' }), subscriptions: { 'graphql-ws': { onConnect } } },
  });
  const tick = (scope) => client.socket({ params: { scope } })('subscription { tick }')();
  expect(await tick('ticks')).toEqual({ data: { tick: 'ann at acme' } });
  expect(await tick('other')).toEqual({ refused: 'FORBIDDEN' });
  expect(await tick('banned')).toEqual({ refused: '4403 Forbidden' });
});

test('forRootAsync takes its options from other providers, and Keyscope closes with the app', async () => {
  @Module({ providers: [{ provide: 'folder', useValue: temporaryFolder() }], exports: ['folder'] })
  class Settings {}
  const module = KeyscopeModule.forRootAsync({
    imports: [Settings],
    inject: ['folder'],
    useFactory: async (dataDir) => ({ dataDir, protect: { management: false } }),
  });
  const { app, send } = await open([Status], { options: null, imports: [module] });
  expect((await send('{ currentApiKey { id } }', [])).status).toBe(400);
  const close = vi.spyOn(app.get(Keyscope), 'close');
  await app.close();
  expect(close).toHaveBeenCalledOnce();
});

describe('the start fails', () => {
  /** Rules are declared for the whole process, and a stray one would fail every later app. */
  const forgetting = (target) => (onTestFinished(() => void declared.delete(target)), target);

  test('without KeyscopeModule, or with two', async () => {
    await expect(open([Status], { options: null })).rejects.toThrow('rules that nothing enforces');
    const second = KeyscopeModule.forRoot({ dataDir: temporaryFolder() });
    await expect(open([Status], { imports: [second] })).rejects.toThrow('once');
  });

  test('under another driver, or the older subscription protocol', async () => {
    await expect(open([Status], { graphql: { driver: ApolloFederationDriver } })).rejects.toThrow(
      'cannot guard ApolloFederationDriver',
    );
    await expect(open([Status], { graphql: { installSubscriptionHandlers: true } })).rejects.toThrow(
      'subscriptions-transport-ws',
    );
  });

  test('for a rule on what is no field or argument', async () => {
    @Resolver()
    class Lost {
      @Query(text)
      lost(@needs('a') _unbound: string): string {
        return this.find();
      }
      @needs('b')
      find(): string {
        return '';
      }
    }
    await expect(open([Lost])).rejects.toThrow(/Lost\.find[^]*parameter 1 of Lost\.lost/);
  });

  test('for a rule on a service or a controller', async () => {
    @Injectable()
    class Service {
      @needs('a')
      find() {}
    }
    @needs('a')
    @Controller()
    class Routes {
      @Get()
      list() {}
    }
    await expect(open([Status, forgetting(Service)], { controllers: [forgetting(Routes)] })).rejects.toThrow(
      /@Auth on Routes: a controller takes[^]*@Auth on Service\.find/,
    );
  });

  test("for a controller's guard on a resolver", async () => {
    @UseGuards(requireApiKey({ scopes: ['a'] }))
    @Resolver()
    class Misguarded extends Status {}
    await expect(open([Misguarded])).rejects.toThrow('requireApiKey on Misguarded');
  });
});

test('@Cost and @ListSize weigh types, fields and arguments, under a prefix too', async () => {
  @Cost({ weight: 5 })
  @ObjectType()
  class Tome {
    @Cost({ weight: 2 }) @Field(text, nullable) summary;
  }
  @Resolver(() => Tome)
  class Tomes {
    @ListSize({ slicingArguments: ['take'] })
    @Query(() => [Tome], nullable)
    tomes(
      @Args('take', { type: () => Int }) _take,
      @Cost({ weight: 100 }) @Args('sort', { type: text }) _sort,
    ) {
      return [];
    }
  }
  const { send } = await open([Tomes], { options: { cost: {}, directivePrefix: 'key' } });
  const { body } = await send('{ tomes(take: 3, sort: "a") { summary } }', []);
  expect(body.extensions.cost.estimated).toBe(3 * (5 + 2) + 100);
});

test("what Nest logs of a resolver's or a guard's error holds no credential", async () => {
  const refuse = (headers) => {
    const cause = new Error(`No account has ${headers['x-api-key']}`);
    cause.cause = cause;
    const parts = [new Error(`Nor has the backup ${headers['x-api-key']}`)];
    throw new AggregateError(parts, `Upstream refused ${headers['x-api-key']}`, { cause });
  };
  @Resolver()
  class Failing {
    @Query(text, nullable)
    inResolver(@Context() { req }) {
      return refuse(req.headers);
    }
    @UseGuards({ canActivate: (host) => refuse(host.getArgByIndex(2).req.headers) })
    @Query(text, nullable)
    inGuard() {}
  }
  const { app, client, issue } = await open([Failing]);
  const logged = [];
  app.useLogger({ log() {}, warn() {}, error: (error) => logged.push(inspect(error)) });
  onTestFinished(() => app.useLogger(false));
  const { key } = await issue([]);

  await client.send('{ inResolver inGuard }', { key });

  expect(logged).toEqual(Array(2).fill(expect.stringContaining('Upstream refused [redacted]')));
  expect(logged.join()).toContain('No account has [redacted]');
  expect(logged.join()).not.toContain(key);
});

describe("in a schema-first app, the rules of a parameter's class", () => {
  const schemaFirst = (typeDefs) => ({ graphql: { autoSchemaFile: false, typeDefs } });

  test('hold for the arguments', async () => {
    @Owner({ arg: 'owner' })
    @ArgsType()
    class BillsArgs {
      @Field(text) owner;
      @needs('void') @Field(text, nullable) voided;
    }
    @Resolver()
    class Bills {
      @Query('bills')
      find(@Args() _args: BillsArgs): string {
        return 'bills';
      }
    }
    const typeDefs = 'type Query { bills(owner: String!, voided: String): String @auth }';
    const { send, expectNeeds } = await open([Bills], schemaFirst(typeDefs));
    await expectNeeds('{ bills(owner: "ann", voided: "yes") }', 'void');
    expect((await send('{ bills(owner: "bob") }', [])).code).toBe('FORBIDDEN');
  });

  test('fail the start where the SDL gives the input another name', async () => {
    @InputType()
    class ProfileDto {
      @needs('admin') @Field(text, nullable) role;
    }
    @Resolver()
    class Profiles {
      @Query('profile')
      find(@Args('input') _input: ProfileDto): void {}
    }
    const typeDefs =
      'input ProfileInput { role: String } type Query { profile(input: ProfileInput): String @auth }';
    await expect(open([Profiles], schemaFirst(typeDefs))).rejects.toThrow('@Auth on ProfileDto.role');
  });
});

test('a rule by arg that a mapped input would lose fails the start', async () => {
  @ArgsType()
  class WipeArgs {
    @Owner({ arg: 'owner' }) @Field(text) owner;
  }
  @InputType()
  class WipeInput extends PickType(WipeArgs, ['owner'], InputType) {}
  @Resolver()
  class Wiping {
    @Query(text, nullable) byArguments(@Args() _args: WipeArgs) {}
    @Query(text, nullable) byInput(@Args('input') _input: WipeInput) {}
  }
  await expect(open([Wiping])).rejects.toThrow(
    '@Owner on WipeArgs.owner: a rule by `arg` cannot stand in an input',
  );
});

test("a field resolver's rule follows its field into a subclass of an interface, and into the app's other schema", async () => {
  @InterfaceType()
  class Priced {
    @Field(text, nullable) name;
  }
  @ObjectType()
  class Lamp extends Priced {}
  @ObjectType()
  class Desk {
    @Field(text, nullable) name;
  }
  @Resolver(() => Priced)
  class PricedFields {
    @needs('margins') @ResolveField(text, nullable) margin() {}
  }
  @Resolver(() => Desk)
  class DeskFields {
    @needs('costs') @ResolveField(text, nullable) cost() {}
    @Query(() => Desk, nullable) anyDesk() {}
  }
  @Resolver()
  class Furniture {
    @Query(() => Priced, nullable) anything() {}
    @Query(() => Lamp, nullable) lamp() {
      return { margin: 'hidden' };
    }
    @Query(() => Desk, nullable) desk() {
      return { cost: 'hidden' };
    }
  }
  @Module({ providers: [DeskFields] })
  class Admin {}
  @Module({ providers: [Furniture, PricedFields] })
  class Shop {}
  const shop = GraphQLModule.forRoot({
    driver: ApolloDriver,
    playground: false,
    autoSchemaFile: true,
    include: [Shop],
  });
  const { expectNeeds } = await open([], {
    imports: [Admin, Shop, shop],
    graphql: { include: [Admin], path: '/admin' },
  });

  await expectNeeds('{ lamp { margin } }', 'margins');
  await expectNeeds('{ desk { cost } }', 'costs');
});
