import {
  Arg,
  Args,
  ArgsType,
  createParameterDecorator,
  Field,
  FieldResolver,
  ObjectType,
  Query,
  Resolver,
} from 'type-graphql';
import { nullable, text } from '../host.js';

export const argumentPlaces = [
  {
    place: 'an @Arg',
    query: '{ secret(note: "x") }',
    declare(Guard, reveal) {
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret(@Guard() @Arg('note', text, nullable) _note) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'an @Arg of a field resolver',
    query: '{ item { secret(note: "x") } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @ObjectType()
      class Item {
        @Field(text, nullable)
        secret;
      }
      @Resolver(() => Item)
      class Fields {
        @FieldResolver(text, nullable)
        secret(@Guard() @Arg('note', text, nullable) _note) {
          return reveal();
        }
      }
      @Resolver()
      class Items {
        @Query(() => Item, nullable)
        item() {
          return {
            get secret() {
              return reveal();
            },
          };
        }
      }
      return [Items, Fields];
    },
  },
  {
    place: 'an @Arg of an inherited query',
    query: '{ secret(note: "x") }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Resolver()
      class Base {
        @Query(text, nullable)
        secret(@Guard() @Arg('note', text, nullable) _note) {
          return reveal();
        }
      }
      @Resolver()
      class Items extends Base {}
      return [Items];
    },
  },
  {
    place: 'an @Arg of a query that a subclass declares again',
    query: '{ secret(note: "x") }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Resolver()
      class Base {
        @Query(text, nullable)
        secret(@Guard() @Arg('note', text, nullable) _note) {
          return reveal();
        }
      }
      @Resolver()
      class Items extends Base {
        @Query(text, nullable)
        secret(@Arg('note', text, nullable) _note) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'an @Arg that an override renames',
    query: '{ secret(remark: "x") }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Resolver()
      class Base {
        @Query(text, nullable)
        secret(@Guard() @Arg('note', text, nullable) _note) {
          return reveal();
        }
      }
      @Resolver()
      class Items extends Base {
        @Query(text, nullable)
        secret(@Arg('remark', text, nullable) _remark) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'a parameter of an override that has no @Arg',
    query: '{ secret(note: "x") }',
    declare(Guard, reveal) {
      @Resolver()
      class Base {
        @Query(text, nullable)
        secret(@Arg('note', text, nullable) _note) {
          return reveal();
        }
      }
      @Resolver()
      class Items extends Base {
        secret(@Guard() _note) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'a custom parameter that adds an argument',
    query: '{ secret(note: "x") }',
    declare(Guard, reveal) {
      const Note = () =>
        createParameterDecorator(({ args }) => args.note, {
          arg: { name: 'note', typeFunc: text, options: nullable },
        });
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret(@Guard() @Note() _note) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'an @ArgsType class',
    query: '{ secret }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Guard()
      @ArgsType()
      class Filter {
        @Field(text, nullable)
        note;
      }
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret(@Args(() => Filter) _filter) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'an @ArgsType class, for its subclass',
    query: '{ secret }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Guard()
      @ArgsType()
      class Base {
        @Field(text, nullable)
        note;
      }
      @ArgsType()
      class Filter extends Base {}
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret(@Args(() => Filter) _filter) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'a field of an @ArgsType class',
    query: '{ secret(note: "x") }',
    declare(Guard, reveal) {
      @ArgsType()
      class Filter {
        @Guard()
        @Field(text, nullable)
        note;
      }
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret(@Args(() => Filter) _filter) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'a field that an @ArgsType subclass declares again',
    query: '{ secret(note: "x") }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @ArgsType()
      class Base {
        @Guard()
        @Field(text, nullable)
        note;
      }
      @ArgsType()
      class Filter extends Base {
        @Field(text, nullable)
        note;
      }
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret(@Args(() => Filter) _filter) {
          return reveal();
        }
      }
      return [Items];
    },
  },
];
