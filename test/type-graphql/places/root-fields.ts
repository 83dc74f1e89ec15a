import { Mutation, Query, Resolver } from 'type-graphql';
import { nullable, text } from '../host.js';

export const rootFieldPlaces = [
  {
    place: 'a query',
    query: '{ secret }',
    declare(Guard, reveal) {
      @Resolver()
      class Items {
        @Guard()
        @Query(text, nullable)
        secret() {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'a resolver class, for a query',
    query: '{ secret }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Guard()
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret() {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'a resolver class, for a mutation',
    query: 'mutation { secret }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Resolver()
      @Guard()
      class Items {
        @Mutation(text, nullable)
        secret() {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'a resolver class, for a query that it inherits',
    query: '{ secret }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Resolver()
      class Base {
        @Query(text, nullable)
        secret() {
          return reveal();
        }
      }
      @Guard()
      @Resolver()
      class Items extends Base {}
      return [Items];
    },
  },
  {
    place: 'a resolver class, for a query of a subclass two steps down',
    query: '{ secret }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Guard()
      class Base {}
      class Middle extends Base {}
      @Resolver()
      class Items extends Middle {
        @Query(text, nullable)
        secret() {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'an inherited query',
    query: '{ secret }',
    declare(Guard, reveal) {
      @Resolver()
      class Base {
        @Guard()
        @Query(text, nullable)
        secret() {
          return reveal();
        }
      }
      @Resolver()
      class Items extends Base {}
      return [Items];
    },
  },
  {
    place: 'a query that a subclass declares again',
    query: '{ secret }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Resolver()
      class Base {
        @Guard()
        @Query(text, nullable)
        secret() {
          return reveal();
        }
      }
      @Resolver()
      class Items extends Base {
        @Query(text, nullable)
        secret() {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'a query that a subclass replaces from another method',
    query: '{ secret }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Resolver()
      class Base {
        @Guard()
        @Query(text, nullable)
        secret() {
          return reveal();
        }
      }
      @Resolver()
      class Items extends Base {
        @Query(text, { name: 'secret', nullable: true }) other() {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'an override that has no @Query',
    query: '{ secret }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Resolver()
      class Base {
        @Query(text, nullable)
        secret() {
          return reveal();
        }
      }
      @Resolver()
      class Items extends Base {
        @Guard()
        secret() {
          return reveal();
        }
      }
      return [Items];
    },
  },
];
