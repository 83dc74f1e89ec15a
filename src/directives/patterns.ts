import { type GraphQLSchema, isInputObjectType, isInterfaceType, isObjectType } from 'graphql';
import type { Notation, SchemaOptions } from './notation.js';
import { ownTypes } from './read-schema.js';
import { fromExtensions, type Use } from './uses.js';

const patternSyntax = /^([\w*]+)(?:\.([\w*]+)(?:\(([\w*]+):\))?)?$/;

function matching<Named extends { readonly name: string }>(items: readonly Named[], part: string): Named[] {
  const expression = new RegExp(`^${part.replace(/\*+/g, '.*')}$`);
  return items.filter(({ name }) => expression.test(name));
}

/** A wildcard passes over the types that can carry no rule. One that is named outright is reported later. */
function findCoordinates(
  schema: GraphQLSchema,
  typeName: string,
  fieldName?: string,
  argName?: string,
): string[] {
  return matching(ownTypes(schema), typeName).flatMap((type) => {
    const isOutput = isObjectType(type) || isInterfaceType(type);
    if (fieldName === undefined) return isOutput || type.name === typeName ? type.name : [];
    if (!isOutput && !isInputObjectType(type)) return [];
    const fields = Object.values<{ name: string; args?: readonly { name: string }[] }>(type.getFields());
    return matching(fields, fieldName).flatMap(({ name, args = [] }) =>
      argName === undefined
        ? `${type.name}.${name}`
        : matching(args, argName).map((arg) => `${type.name}.${name}(${arg.name}:)`),
    );
  });
}

/** Give it the host's own schema, before the management API is added, so that no pattern reaches that. */
export function readNotation(
  schema: GraphQLSchema,
  { directivePrefix: prefix, decodeId, cost }: Omit<SchemaOptions, 'rules'> & Pick<Notation, 'cost'>,
  ruleSets: readonly SchemaOptions['rules'][],
): { notation: Notation; problems: string[] } {
  const added = new Map<string, { use: Use; pattern: string }[]>();
  const problems: string[] = [];
  for (const [pattern, rules] of ruleSets.flatMap((set) => Object.entries(set ?? {}))) {
    const report = (problem: string): number =>
      problems.push(`rules[${JSON.stringify(pattern)}]: ${problem}`);
    const [, typeName, fieldName, argName] = patternSyntax.exec(pattern) ?? [];
    const coordinates = typeName === undefined ? [] : findCoordinates(schema, typeName, fieldName, argName);
    const uses = fromExtensions(rules);
    if (typeName === undefined)
      report('must look like Order, Order.total, Query.orders(store:) or Mutation.delete*');
    else if (coordinates.length === 0) report('it matches nothing in the schema');
    else if (uses.length === 0) report('it has no rule');
    for (const coordinate of coordinates)
      added.set(coordinate, [...(added.get(coordinate) ?? []), ...uses.map((use) => ({ use, pattern }))]);
  }
  return { notation: { prefix, decodeId, cost, added }, problems };
}
