/** The rules that type-graphql's global metadata declares, by class and member. */
import {
  type GraphQLField,
  type GraphQLInterfaceType,
  type GraphQLObjectType,
  type GraphQLSchema,
  type ObjectTypeDefinitionNode,
  parse,
} from 'graphql';
import type { getMetadataStorage } from 'type-graphql';
import { type Element, usesOn as directivesOn } from '../uses.js';

export type Storage = ReturnType<typeof getMetadataStorage>;
export type TypeDefinition = Storage['inputTypes'][number] & { interfaceClasses?: object[] | undefined };
export type Handler = Storage['fieldResolvers' | 'queries'][number];
export type Field = GraphQLField<unknown, unknown>;
export type Composite = GraphQLObjectType | GraphQLInterfaceType;
export type Member = { target: object; name: string };
export type Use = { name: string; text: string };
/** `placed` marks a rule of `keyscope/type-graphql`, which every build puts where it belongs. */
export type Declared = Use & { target: object; member?: string; index?: number; placed?: boolean };
export type Search = {
  schema: GraphQLSchema;
  storage: Storage;
  rules: Map<object, Declared[]>;
  lost: Set<string>;
};

const RULES = new Set([
  'auth',
  'resource',
  'owner',
  'rateLimit',
  'credits',
  'requiresScopes',
  'authenticated',
]);

export function lineage(target: unknown): object[] {
  return typeof target === 'function' && target.prototype
    ? [target, ...lineage(Object.getPrototypeOf(target))]
    : [];
}

export function membersOf(classes: object[], names: string[]): Member[] {
  return classes.flatMap((target) => names.map((name) => ({ target, name })));
}

export function classRules(search: Search, classes: object[]): Declared[] {
  return classes.flatMap((it) => search.rules.get(it) ?? []).filter((it) => it.member === undefined);
}

export function memberRules(search: Search, members: Member[], index?: number): Declared[] {
  return members.flatMap(
    ({ target, name }) =>
      search.rules.get(target)?.filter((it) => it.member === name && it.index === index) ?? [],
  );
}

export function declaredRules(storage: Storage): Map<object, Declared[]> {
  type Place = { target: object; fieldName?: string; parameterIndex?: number; placed?: boolean };
  const rules = new Map<object, Declared[]>();
  const add = ({ target, fieldName, parameterIndex, placed }: Place, uses: Use[]): void => {
    const declared = uses
      .filter((use) => RULES.has(use.name))
      .map((use) => ({ ...use, target, member: fieldName, index: parameterIndex, placed }));
    rules.set(target, [...(rules.get(target) ?? []), ...declared]);
  };
  for (const it of [...storage.classDirectives, ...storage.fieldDirectives, ...storage.argumentDirectives]) {
    add(it, usesInText(it.directive.nameOrDefinition));
  }
  for (const it of [...storage.classExtensions, ...storage.fieldExtensions]) add(it, usesOn(it));
  return rules;
}

function usesInText(text: string): Use[] {
  // Without the `@`, type-graphql takes the whole text as the name.
  const source = `type T @${text.replaceAll('\n', ' ').trim().replace(/^@/, '')}`;
  try {
    return usesOn({ astNode: parse(source).definitions[0] as ObjectTypeDefinitionNode });
  } catch {
    return [{ name: /^type T @(\w*)/.exec(source)?.[1] ?? '', text }];
  }
}

/** Each use as text, with its arguments in order, so that equal uses compare equal however they were given. */
export function usesOn(element: Element): Use[] {
  return directivesOn(element).map(({ name, args }) => {
    const pairs = Object.entries(args ?? {}).map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
    return { name, text: pairs.length > 0 ? `@${name}(${pairs.sort().join(', ')})` : `@${name}` };
  });
}
