import { Auth, Owner, Public } from 'keyscope/type-graphql';
import {
  Arg,
  Args,
  ArgsType,
  Directive,
  Field,
  FieldResolver,
  ObjectType,
  Query,
  Resolver,
} from 'type-graphql';
import { describe, expect, it } from 'vitest';
import { build, nullable, text, useHost } from './host.js';

const host = useHost();

/** The selections that a caller with no key may run. */
async function openAmong(resolvers, selections) {
  const { send } = await host.serve(build(resolvers));
  const answers = await Promise.all(selections.map((selection) => send(`{ ${selection} }`)));
  return selections.filter((_, index) => answers[index].codes.length === 0);
}

describe('@Public', () => {
  it('on a class opens the queries that have no rule of their own', async () => {
    @Auth()
    @ArgsType()
    class Filter {
      @Field(text, nullable) note;
    }
    @Public()
    @Resolver()
    class Items {
      @Query(text) open() {
        return 'x';
      }
      @Auth() @Query(text) typed() {
        return 'x';
      }
      @Directive('@auth') @Query(text) raw() {
        return 'x';
      }
      @Owner({ arg: 'id' }) @Query(text) owned(@Arg('id', text) id) {
        return id;
      }
      @Query(text) filtered(@Args(() => Filter) _filter) {
        return 'x';
      }
    }
    expect(await openAmong([Items], ['open', 'typed', 'raw', 'owned(id: "1")', 'filtered', 'ping'])).toEqual([
      'open',
    ]);
  });

  it('on a class leaves its field resolvers and their rules alone', async () => {
    @ObjectType()
    class Item {
      @Field(text) name;
      @Auth() @Field(text, nullable) secret;
    }
    @Public()
    @Resolver(() => Item)
    class Items {
      @Query(() => Item) item() {
        return {};
      }
      @FieldResolver() name() {
        return 'x';
      }
      @FieldResolver() secret() {
        return 'x';
      }
    }
    expect(await openAmong([Items], ['item { name }', 'item { secret }'])).toEqual(['item { name }']);
  });

  it("on a query lifts its class's rule for that query only", async () => {
    @Auth({ scopes: ['admin'] })
    @Resolver()
    class Items {
      @Public() @Query(text) open() {
        return 'x';
      }
      @Query(text) closed() {
        return 'x';
      }
    }
    expect(await openAmong([Items], ['open', 'closed'])).toEqual(['open']);
  });

  it.each(['class', 'methods'])(
    "on a base's %s opens nothing that a subclass adds or overrides",
    async (place) => {
      const on = (wanted) => (place === wanted ? Public() : () => {});
      @on('class')
      @Resolver()
      class Base {
        @on('methods') @Query(text) kept() {
          return 'x';
        }
        @on('methods') @Query(text) redeclared() {
          return 'x';
        }
        @on('methods') @Query(text) overridden() {
          return 'x';
        }
      }
      @Resolver()
      class Items extends Base {
        @Query(text) added() {
          return 'y';
        }
        @Query(text) redeclared() {
          return 'y';
        }
        overridden() {
          return 'y';
        }
      }
      expect(await openAmong([Items], ['kept', 'added', 'redeclared', 'overridden'])).toEqual(['kept']);
    },
  );

  it("on a subclass opens neither its base's queries nor an override of a guarded one", async () => {
    @Resolver()
    class Base {
      @Query(text) inherited() {
        return 'x';
      }
      @Auth() @Query(text) guarded() {
        return 'x';
      }
    }
    @Public()
    @Resolver()
    class Items extends Base {
      @Query(text) own() {
        return 'y';
      }
      @Query(text) guarded() {
        return 'y';
      }
    }
    expect(await openAmong([Items], ['inherited', 'guarded', 'own'])).toEqual(['own']);
  });

  it('gives way to a rule on a subclass', async () => {
    @Resolver()
    class Base {
      @Public() @Query(text) item() {
        return 'x';
      }
    }
    @Auth()
    @Resolver()
    class Items extends Base {}
    expect(await openAmong([Items], ['item'])).toEqual([]);
  });
});
