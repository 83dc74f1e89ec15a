import { Auth, Credits, Public, Resource } from 'keyscope/type-graphql';
import {
  Arg,
  Args,
  ArgsType,
  buildSchemaSync,
  Ctx,
  Field,
  getMetadataStorage,
  InputType,
  ObjectType,
  Query,
  Resolver,
} from 'type-graphql';
import { describe, expect, it } from 'vitest';
import { build, text, useHost } from './host.js';

const host = useHost();

function resolverWith(...decorators) {
  @Resolver()
  class Items {
    @Query(text) item() {
      return 'x';
    }
  }
  for (const decorate of decorators) decorate(Items.prototype, 'item');
  return Items;
}

describe('a decorator in a place that cannot honour it', () => {
  it('is refused on a method that is no field', () => {
    @Resolver()
    class Items {
      @Auth() load() {}
    }
    expect(() => build([Items])).toThrow('@Auth on Items.load: it is not a field');
  });

  it('is refused on a class that is no part of any schema', () => {
    Auth()(class Service {});
    expect(() => build([])).toThrow('@Auth on Service: it is not a resolver');
  });

  it('is refused on a parameter that is no argument', () => {
    @Resolver()
    class Items {
      @Query(text) item(@Auth() @Ctx() _context) {}
    }
    expect(() => build([Items])).toThrow('@Auth on parameter 1 of Items.item: it is not an @Arg');
  });

  it('is refused on a static member', () => {
    expect(() => Auth()(class Items {}, 'item', {})).toThrow('@Auth on Items.item: a static member');
  });

  it.each([
    ['@Public on Item: only a query', ObjectType, (Item) => Public()(Item)],
    ['@Public on Item.name: only a query', ObjectType, (Item) => Public()(Item.prototype, 'name')],
    ['@Credits on Item: it applies to a field', ObjectType, (Item) => Credits({ cost: 1 })(Item)],
    [
      '@Credits on Item.name: it applies to a field',
      ArgsType,
      (Item) => Credits({ cost: 1 })(Item.prototype, 'name'),
    ],
    [
      '@Resource on Item.name: it cannot be checked there',
      InputType,
      (Item) => Resource({ type: 'item', arg: 'name' })(Item.prototype, 'name'),
    ],
  ])('is refused with "%s"', (message, Type, mark) => {
    @Type()
    class Item {
      @Field(text) name;
    }
    mark(Item);
    expect(() => build([])).toThrow(message);
  });

  it('is refused when @Public on a class would open nothing', () => {
    @Public()
    @Resolver()
    class Inheriting extends resolverWith() {}
    expect(() => build([Inheriting])).toThrow(
      '@Public on Inheriting: it opens only methods of the class itself',
    );
  });

  it('is refused when an override takes the guarded argument from an unguarded class', () => {
    @ArgsType()
    class Filter {
      @Field(text) note;
    }
    @Resolver()
    class Base {
      @Query(text) item(@Auth() @Arg('note', text) _note) {}
    }
    @Resolver()
    class Items extends Base {
      @Query(text) item(@Args(() => Filter) _filter) {}
    }
    expect(() => build([Items])).toThrow('an override takes this argument from Filter.note');
  });

  it('is refused by a type-graphql that builds without cloning its metadata', () => {
    const resolvers = [resolverWith(Auth())];
    expect(() => getMetadataStorage().build({ resolvers })).toThrow('type-graphql 2.0.0-rc.4');
  });
});

describe('a decorator with wrong options', () => {
  it.each([['orders:read'], [['orders:read']], [null], [class Items {}], [class Items {}.prototype]])(
    'is refused for %o, rather than read as any valid key',
    (options) => expect(() => Auth(options)).toThrow('@Auth takes one object of options'),
  );

  it('is refused when its only option is undefined', () => {
    expect(() => Auth({ scopes: undefined })).toThrow('@Auth was given undefined for scopes');
  });

  it('is refused beside a rule that it contradicts or repeats', () => {
    expect(() => resolverWith(Auth(), Public())).toThrow('@Public on Items.item: it contradicts @Auth');
    expect(() => resolverWith(Credits({ cost: 1 }), Credits({ cost: 2 }))).toThrow('it is given twice');
  });

  it.each([
    ['a misspelt option', () => Auth({ scope: ['a'] })],
    ['an undefined scope', () => Auth({ scopes: [undefined] })],
    ['an invalid scope', () => Auth({ scopes: ['a*b'] })],
    ['an argument that does not exist', () => Resource({ type: 'item', arg: 'id' })],
    ['a cost that is not a whole number', () => Credits({ cost: 1.5 })],
  ])('fails protect for %s', (_, decorator) => {
    const schema = build([resolverWith(decorator())]);
    expect(() => host.protect(schema)).toThrow('Query.item');
  });
});

describe('a rule by arg on a class that is both arguments and an input', () => {
  function resolversOf() {
    @ArgsType()
    @InputType()
    class Filter {
      @Resource({ type: 'item', arg: 'id' }) @Field(text) id;
    }
    @Auth()
    @Resolver()
    class Flat {
      @Query(text) flat(@Args(() => Filter) _filter) {}
    }
    @Auth()
    @Resolver()
    class Nested {
      @Query(text) nested(@Arg('filter', () => Filter) _filter) {}
    }
    return { Flat, Nested };
  }

  const strictly = (resolvers) => () => host.protect(buildSchemaSync({ resolvers }), { strict: true });

  it('is a hole where the schema uses the input', () => {
    const resolvers = Object.values(resolversOf());
    expect(strictly(resolvers)).toThrow('@Resource on Filter.id: a rule by `arg` cannot stand in an input');
    expect(() => host.protect(build(resolvers))).not.toThrow();
  });

  it('is none where it does not', () => {
    expect(strictly([resolversOf().Flat])).not.toThrow();
  });
});
