import { Auth, Credits, Owner, RateLimit, Resource } from 'keyscope/type-graphql';
import {
  Arg,
  Args,
  ArgsType,
  Directive,
  Field,
  FieldResolver,
  InputType,
  InterfaceType,
  ObjectType,
  Query,
  Resolver,
} from 'type-graphql';
import { describe, expect, it, vi } from 'vitest';
import { build, nullable, text, useHost } from './host.js';

const host = useHost();

describe('@Auth', () => {
  it('adds up over a class, a method and an override, and takes anyScopes', async () => {
    @Auth({ scopes: ['a'] })
    @Resolver()
    class Base {
      @Auth({ scopes: ['b'] }) @Query(text, nullable) item() {
        return 'x';
      }
    }
    @Resolver()
    class Items extends Base {
      @Auth({ anyScopes: ['c', 'd'] }) item() {
        return 'y';
      }
    }
    const { send } = await host.serve(build([Items]));
    const read = async (...scopes) => (await send('{ item }', await host.key({ scopes }))).data.item;
    expect([await read('a', 'b'), await read('a', 'c'), await read('b', 'c')]).toEqual([null, null, null]);
    expect(await read('a', 'b', 'd')).toBe('y');
  });

  it("on a subclass does not reach back to its base's fields or arguments", async () => {
    @ObjectType()
    class Base {
      @Field(text, nullable) name;
      @Field(text, nullable) echo(@Arg('note', text, nullable) note) {
        return note;
      }
    }
    @ObjectType()
    class Special extends Base {
      @Auth({ scopes: ['secret'] }) name;
      echo(@Auth({ scopes: ['secret'] }) note) {
        return note;
      }
    }
    @Resolver()
    class Items {
      @Query(() => Base) base() {
        return { name: 'x' };
      }
      @Query(() => Special) special() {
        return { name: 'x' };
      }
    }
    const { send } = await host.serve(build([Items]));
    const { data } = await send(
      '{ base { name echo(note: "n") } special { name echo(note: "n") } }',
      await host.key(),
    );
    expect(data).toEqual({ base: { name: 'x', echo: 'n' }, special: { name: null, echo: null } });
  });

  it('on one parameter leaves the others open and in their order', async () => {
    @Resolver()
    class Items {
      @Query(text, nullable)
      join(@Arg('a', text) a, @Auth({ scopes: ['secret'] }) @Arg('b', text, nullable) b, @Arg('c', text) c) {
        return [a, b, c].join('-');
      }
    }
    const { send } = await host.serve(build([Items]));
    expect((await send('{ join(a: "1", c: "3") }', await host.key())).data.join).toBe('1--3');
    const key = await host.key({ scopes: ['secret'] });
    expect((await send('{ join(c: "3", b: "2", a: "1") }', key)).data.join).toBe('1-2-3');
  });

  it('on a field resolver holds only in the schemas that include it', async () => {
    @ObjectType()
    class Item {
      @Field(text, nullable) name;
    }
    @Resolver()
    class Items {
      @Query(() => Item) item() {
        return { name: 'plain' };
      }
    }
    @Resolver(() => Item)
    class Fields {
      @Auth({ scopes: ['secret'] }) @FieldResolver() name() {
        return 'resolved';
      }
    }
    const key = await host.key();
    const read = async (resolvers) =>
      (await (await host.serve(build(resolvers))).send('{ item { name } }', key)).data.item.name;
    expect([await read([Items]), await read([Items, Fields]), await read([Items])]).toEqual([
      'plain',
      null,
      'plain',
    ]);
  });
});

describe('@Resource and @Owner', () => {
  it('hold on an @ArgsType class, on its field and on an @Arg', async () => {
    const read = vi.fn(() => 'x');
    @Resource({ type: 'order', arg: 'id' })
    @ArgsType()
    class OrderArgs {
      @Field(text) id;
    }
    @ArgsType()
    class OwnerArgs {
      @Owner({ arg: 'id', unless: ['admin'] }) @Field(text) id;
    }
    @Resolver()
    class Items {
      @Query(text, nullable) a(@Args(() => OrderArgs) _args) {
        return read();
      }
      @Query(text, nullable) b(@Args(() => OwnerArgs) _args) {
        return read();
      }
      @Query(text, nullable) c(@Resource({ type: 'order', arg: 'id' }) @Arg('id', text) _id) {
        return read();
      }
    }
    const { send } = await host.serve(build([Items]));
    const key = await host.key({ ownerId: '1', resources: [{ type: 'order', ids: ['1'] }] });
    expect((await send('{ a(id: "2") b(id: "2") c(id: "2") }', key)).data).toEqual({
      a: null,
      b: null,
      c: null,
    });
    expect(read).not.toHaveBeenCalled();
    expect((await send('{ a(id: "1") b(id: "1") c(id: "1") }', key)).data).toEqual({
      a: 'x',
      b: 'x',
      c: 'x',
    });
    expect((await send('{ b(id: "2") }', await host.key({ scopes: ['admin'] }))).data).toEqual({ b: 'x' });
  });

  it('both hold when a class and its method each have an @Owner', async () => {
    @Owner({ arg: 'from' })
    @Resolver()
    class Items {
      @Owner({ arg: 'to' }) @Query(text, nullable) move(@Arg('from', text) _from, @Arg('to', text) _to) {
        return 'x';
      }
    }
    const { send } = await host.serve(build([Items]));
    const query = '{ a: move(from: "1", to: "2") b: move(from: "2", to: "1") c: move(from: "1", to: "1") }';
    expect((await send(query, await host.key({ ownerId: '1' }))).data).toEqual({ a: null, b: null, c: 'x' });
  });

  it('stay on the output side of a class that is also an input type', async () => {
    @Resource({ type: 'order', field: 'id' })
    @ObjectType()
    @InputType('OrderInput')
    class Order {
      @Field(text) id;
    }
    @Resolver()
    class Orders {
      @Query(() => [Order]) echo(@Arg('orders', () => [Order]) orders) {
        return orders;
      }
    }
    const { send } = await host.serve(build([Orders]));
    const key = await host.key({ resources: [{ type: 'order', ids: ['1'] }] });
    expect((await send('{ echo(orders: [{ id: "1" }, { id: "2" }]) { id } }', key)).data.echo).toEqual([
      { id: '1' },
    ]);
  });

  it('filter a list of a subclass of the marked type', async () => {
    @Resource({ type: 'order', field: 'id' })
    @Owner({ field: 'ownerId' })
    @ObjectType()
    class Base {
      @Field(text) id;
      @Field(text) ownerId;
    }
    @ObjectType()
    class Order extends Base {}
    @Resolver()
    class Orders {
      @Query(() => [Order]) orders() {
        return [
          { id: '1', ownerId: 'a' },
          { id: '2', ownerId: 'b' },
          { id: '3', ownerId: 'a' },
        ];
      }
    }
    const { send } = await host.serve(build([Orders]));
    const key = await host.key({ ownerId: 'a', resources: [{ type: 'order', ids: ['1', '2'] }] });
    expect(await send('{ orders { id } }', key)).toEqual({ data: { orders: [{ id: '1' }] }, codes: [] });
  });

  it('keep quotes, backslashes and line breaks in a string as text', () => {
    const type = 'a") @public #\\\n\u2028é😀';
    @Resolver()
    class Items {
      @Resource({ type, arg: 'id' }) @Query(text) item(@Arg('id', text) id) {
        return id;
      }
    }
    const { directives } = build([Items]).getQueryType().getFields().item.astNode;
    expect(directives.map((it) => [it.name.value, it.arguments[0].value.value])).toEqual([
      ['resource', type],
    ]);
  });
});

describe('@Credits and @RateLimit', () => {
  async function costsOf(resolvers, queries) {
    build(resolvers);
    const { send, credits } = await host.serve(build(resolvers));
    const costs = [];
    for (const query of queries) {
      const key = await host.key({ credits: { remaining: 100 } });
      expect((await send(query, key)).codes).toEqual([]);
      costs.push(100 - (await credits(key)));
    }
    return costs;
  }

  it('charge the nearest cost once', async () => {
    @Credits({ cost: 2 })
    @Resolver()
    class Base {
      @Query(text) byClass() {
        return 'x';
      }
      @Credits({ cost: 3 }) @Query(text) byMethod() {
        return 'x';
      }
      @Credits({ cost: 3 }) @Query(text) byOverride() {
        return 'x';
      }
      @Directive('@credits(cost: 7)') @Query(text) byDirective() {
        return 'x';
      }
    }
    @Resolver()
    class Items extends Base {
      @Credits({ cost: 5 }) @Query(text) byOverride() {
        return 'y';
      }
    }
    const queries = ['{ byClass }', '{ byMethod }', '{ byOverride }', '{ byDirective }'];
    expect(await costsOf([Items], queries)).toEqual([2, 3, 5, 7]);
  });

  it.each([
    ['@Credits', () => Credits({ cost: 3 })],
    ['@Directive', () => Directive('@credits(cost: 3)')],
  ])("charge %s on an interface's field once, though type-graphql copies the field", async (_, Cost) => {
    @InterfaceType({ resolveType: () => 'Item' })
    class Face {
      @Cost() @Field(text, nullable) name;
    }
    @ObjectType({ implements: Face })
    class Item extends Face {}
    @Resolver()
    class Items {
      @Query(() => Item) item() {
        return {};
      }
      @Query(() => Face) face() {
        return {};
      }
    }
    expect(await costsOf([Items], ['{ item { name } }', '{ face { name } }'])).toEqual([3, 3]);
  });

  it('count once when both a field and its resolver are marked', async () => {
    const resolve = vi.fn(() => 'x');
    @ObjectType()
    class Item {
      @RateLimit({ limit: 2, windowSeconds: 600 }) @Field(text, nullable) name;
    }
    @Resolver(() => Item)
    class Items {
      @Query(() => Item) item() {
        return {};
      }
      @RateLimit({ limit: 2, windowSeconds: 600 }) @FieldResolver() name() {
        return resolve();
      }
    }
    const { send } = await host.serve(build([Items]));
    const key = await host.key();
    const codes = [];
    for (let call = 0; call < 3; call++) codes.push((await send('{ item { name } }', key)).codes);
    expect(codes).toEqual([[], [], ['RATE_LIMITED']]);
    expect(resolve).toHaveBeenCalledTimes(2);
  });
});
