import { Cost, ListSize } from 'keyscope/type-graphql';
import { Arg, Field, FieldResolver, InputType, Int, ObjectType, Query, Resolver } from 'type-graphql';
import { expect, it } from 'vitest';
import { openApi } from '../support/library.js';
import { build, nullable, text, useHost } from './host.js';

useHost();

it('weighs types, fields, arguments and inputs, and sizes lists', async () => {
  @Cost({ weight: 5 })
  @ObjectType()
  class Base {
    @Cost({ weight: 2 }) @Field(text, nullable) summary;
  }
  @ObjectType()
  class Book extends Base {}
  @InputType()
  class Filter {
    @Cost({ weight: 100 }) @Field(text, nullable) fullText;
  }
  @Resolver(() => Book)
  class Books {
    @ListSize({ slicingArguments: ['take'] })
    @Query(() => [Book], nullable)
    books(
      @Arg('take', () => Int) _take,
      @Arg('filter', () => Filter, nullable) _filter,
      @Cost({ weight: 7 }) @Arg('unused', text, nullable) _unused,
      @Cost({ weight: 1000 }) @Arg('sort', text, nullable) _sort,
    ) {
      return [];
    }

    @Cost({ weight: 30 })
    @FieldResolver(text, nullable)
    review() {}
  }
  const { send, keyWith } = await openApi({ schema: build([Books]), cost: {}, directivePrefix: 'key' });
  const { body } = await send('{ books(take: 3, filter: { fullText: "a" }, sort: "b") { summary review } }', {
    key: await keyWith(),
  });
  expect(body.extensions.cost.estimated).toBe(3 * (5 + 2 + 30) + 1 + 100 + 1000);
});
