import { Field, FieldResolver, InterfaceType, ObjectType, Query, Resolver } from 'type-graphql';
import { nullable, text } from '../host.js';

export const fieldResolverPlaces = [
  {
    place: 'a field resolver that adds its field',
    query: '{ item { secret } }',
    declare(Guard, reveal) {
      @ObjectType()
      class Item {
        @Field(text, nullable)
        name;
      }
      @Resolver(() => Item)
      class Fields {
        @Guard()
        @FieldResolver(text, nullable)
        secret() {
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
    place: 'a field resolver whose field is also a @Field',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @ObjectType()
      class Item {
        @Field(text, nullable)
        secret;
      }
      @Resolver(() => Item)
      class Fields {
        @Guard()
        @FieldResolver(text, nullable)
        secret() {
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
    place: 'a field resolver, for a subclass of its type',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @ObjectType()
      class Item {
        @Field(text, nullable)
        secret;
      }
      @ObjectType()
      class Special extends Item {}
      @Resolver(() => Item)
      class Fields {
        @Guard()
        @FieldResolver(text, nullable)
        secret() {
          return reveal();
        }
      }
      @Resolver()
      class Items {
        @Query(() => Special, nullable)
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
    place: 'a field resolver of an interface',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @InterfaceType()
      class Face {
        @Field(text, nullable)
        secret;
      }
      @ObjectType({ implements: Face })
      class Item {}
      @Resolver(() => Face)
      class Fields {
        @Guard()
        @FieldResolver(text, nullable)
        secret() {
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
    place: 'a field resolver that overrides another',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @ObjectType()
      class Item {
        @Field(text, nullable)
        secret;
      }
      @Resolver(() => Item)
      class Base {
        @FieldResolver(text, nullable)
        secret() {
          return reveal();
        }
      }
      @Resolver(() => Item)
      class Fields extends Base {
        @Guard()
        @FieldResolver(text, nullable)
        secret() {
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
    place: 'a resolver class, for a field resolver',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @ObjectType()
      class Item {
        @Field(text, nullable)
        secret;
      }
      @Guard()
      @Resolver(() => Item)
      class Fields {
        @FieldResolver(text, nullable)
        secret() {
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
    place: 'a resolver class, for a field resolver that it inherits',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @ObjectType()
      class Item {
        @Field(text, nullable)
        secret;
      }
      @Resolver(() => Item)
      class Base {
        @FieldResolver(text, nullable)
        secret() {
          return reveal();
        }
      }
      @Guard()
      @Resolver(() => Item)
      class Fields extends Base {}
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
];
