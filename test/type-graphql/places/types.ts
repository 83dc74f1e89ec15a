import { Field, InterfaceType, ObjectType, Query, Resolver } from 'type-graphql';
import { nullable, text } from '../host.js';

export const typePlaces = [
  {
    place: 'a type',
    query: '{ item { secret } }',
    declare(Guard, reveal) {
      @Guard()
      @ObjectType()
      class Item {
        @Field(text, nullable)
        secret;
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
      return [Items];
    },
  },
  {
    place: 'a field',
    query: '{ item { secret } }',
    declare(Guard, reveal) {
      @ObjectType()
      class Item {
        @Guard()
        @Field(text, nullable)
        secret;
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
      return [Items];
    },
  },
  {
    place: 'a type, for its subclass',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Guard()
      @ObjectType()
      class Base {
        @Field(text, nullable)
        secret;
      }
      @ObjectType()
      class Item extends Base {}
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
      return [Items];
    },
  },
  {
    place: 'a plain base class of a type',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Guard()
      class Base {}
      @ObjectType()
      class Item extends Base {
        @Field(text, nullable)
        secret;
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
      return [Items];
    },
  },
  {
    place: 'an inherited field',
    query: '{ item { secret } }',
    declare(Guard, reveal) {
      @ObjectType()
      class Base {
        @Guard()
        @Field(text, nullable)
        secret;
      }
      @ObjectType()
      class Item extends Base {}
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
      return [Items];
    },
  },
  {
    place: 'a field that a subclass declares again',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @ObjectType()
      class Base {
        @Guard()
        @Field(text, nullable)
        secret;
      }
      @ObjectType()
      class Item extends Base {
        @Field(text, nullable)
        secret;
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
      return [Items];
    },
  },
  {
    place: 'a field that a subclass exposes under a second name',
    query: '{ item { alias } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @ObjectType()
      class Base {
        @Guard()
        @Field(text, nullable)
        secret;
      }
      @ObjectType()
      class Item extends Base {
        @Field(text, { name: 'alias', nullable: true })
        secret;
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
      return [Items];
    },
  },
  {
    place: 'an inherited property that has no @Field',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @ObjectType()
      class Base {
        @Field(text, nullable)
        secret;
      }
      @ObjectType()
      class Item extends Base {
        @Guard() secret;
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
      return [Items];
    },
  },
  {
    place: 'a field of a type with simple resolvers',
    query: '{ item { secret } }',
    declare(Guard, reveal) {
      @ObjectType({ simpleResolvers: true })
      class Item {
        @Guard()
        @Field(text, nullable)
        secret;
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
      return [Items];
    },
  },
  {
    place: 'an interface',
    query: '{ item { secret } }',
    declare(Guard, reveal) {
      @Guard()
      @InterfaceType()
      class Face {
        @Field(text, nullable)
        secret;
      }
      @ObjectType({ implements: Face })
      class Item {}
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
      return [Items];
    },
  },
  {
    place: "an interface's field that its implementer declares again",
    query: '{ item { secret } }',
    declare(Guard, reveal) {
      @InterfaceType()
      class Face {
        @Guard()
        @Field(text, nullable)
        secret;
      }
      @ObjectType({ implements: Face })
      class Item {
        @Field(text, nullable)
        secret;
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
      return [Items];
    },
  },
  {
    place: 'an interface that a type extends without implementing it',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Guard()
      @InterfaceType()
      class Face {
        @Field(text, nullable)
        secret;
      }
      @ObjectType()
      class Item extends Face {}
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
      return [Items];
    },
  },
  {
    place: 'an interface, for a subclass of it',
    query: '{ item { secret } }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Guard()
      @InterfaceType()
      class Base {
        @Field(text, nullable)
        secret;
      }
      @InterfaceType()
      class Face extends Base {}
      @ObjectType({ implements: Face })
      class Item {
        @Field(text, nullable)
        secret;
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
      return [Items];
    },
  },
];
