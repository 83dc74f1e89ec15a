import { Arg, Field, InputType, Query, Resolver } from 'type-graphql';
import { nullable, text } from '../host.js';

export const inputPlaces = [
  {
    place: 'an input field',
    query: '{ secret(input: { note: "x" }) }',
    declare(Guard, reveal) {
      @InputType()
      class Input {
        @Guard()
        @Field(text, nullable)
        note;
      }
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret(@Arg('input', () => Input, nullable) _input) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'an inherited input field',
    query: '{ secret(input: { note: "x" }) }',
    declare(Guard, reveal) {
      @InputType()
      class Base {
        @Guard()
        @Field(text, nullable)
        note;
      }
      @InputType()
      class Input extends Base {}
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret(@Arg('input', () => Input, nullable) _input) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'an input field that a subclass declares again',
    query: '{ secret(input: { note: "x" }) }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @InputType()
      class Base {
        @Guard()
        @Field(text, nullable)
        note;
      }
      @InputType()
      class Input extends Base {
        @Field(text, nullable)
        note;
      }
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret(@Arg('input', () => Input, nullable) _input) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'an input type, for its subclass',
    query: '{ secret(input: {}) }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Guard()
      @InputType()
      class Base {
        @Field(text, nullable)
        note;
      }
      @InputType()
      class Input extends Base {}
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret(@Arg('input', () => Input, nullable) _input) {
          return reveal();
        }
      }
      return [Items];
    },
  },
  {
    place: 'a nested input type, for its subclass',
    query: '{ secret(input: { inner: [{}] }) }',
    lostByDirective: true,
    declare(Guard, reveal) {
      @Guard()
      @InputType()
      class Base {
        @Field(text, nullable)
        note;
      }
      @InputType()
      class Inner extends Base {}
      @InputType()
      class Input {
        @Field(() => [Inner], nullable) inner;
      }
      @Resolver()
      class Items {
        @Query(text, nullable)
        secret(@Arg('input', () => Input, nullable) _input) {
          return reveal();
        }
      }
      return [Items];
    },
  },
];
