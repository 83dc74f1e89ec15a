/**
 * A built schema keeps no link to its classes, so each element is traced to the declarations that fit it best.
 * Where two fit equally well, both are kept.
 */
import { getNamedType, type GraphQLInputObjectType, isObjectType } from 'graphql';
import type { Element } from '../uses.js';
import {
  classRules,
  type Composite,
  type Declared,
  type Field,
  type Handler,
  lineage,
  type Member,
  memberRules,
  type Search,
  type Storage,
  type TypeDefinition,
  usesOn,
} from './declarations.js';

export const ROOTS = { queries: 'Query', mutations: 'Mutation', subscriptions: 'Subscription' } as const;
export const ROOT_KINDS = Object.keys(ROOTS) as (keyof typeof ROOTS)[];

// type-graphql gives every field this extension, even when it has no value.
export const isGenerated = (field: Field): boolean => 'complexity' in field.extensions;
// `buildTypeDefsAndResolvers` keeps only type-graphql's resolvers, which have no name and four parameters. That is
// weak evidence, so such a field is traced only to a declaration that fits it exactly.
export const isReprinted = (field: Field): boolean =>
  !isGenerated(field) && field.resolve?.length === 4 && /^(bound )*$/.test(field.resolve.name);

export function best<T>(candidates: T[], misfit: (candidate: T) => number, exact = false): T[] {
  if (exact) return candidates.filter((it) => misfit(it) === 0);
  if (candidates.length < 2) return candidates;
  const scores = candidates.map(misfit);
  const lowest = Math.min(...scores);
  return candidates.filter((_, index) => scores[index] === lowest);
}

export function fieldMisfit(
  search: Search,
  field: Field,
  def: Handler | Storage['fields'][number],
  own: Member,
): number {
  const { objectTypes, interfaceTypes } = search.storage;
  const returned = 'getReturnType' in def ? def.getReturnType() : def.getType?.();
  const returnedName = [...objectTypes, ...interfaceTypes].find((it) => it.target === returned)?.name;
  const args = (def.params ?? []).flatMap((it) => (it.kind === 'arg' ? [it.name] : []));
  const hasOtherArgs = def.params?.some((it) => it.kind === 'args' || it.kind === 'custom');
  const differences = [
    (field.description ?? undefined) !== def.description,
    returnedName !== undefined && returnedName !== getNamedType(field.type).name,
    args.some((name) => !field.args.some((it) => it.name === name)),
    !hasOtherArgs && args.length !== field.args.length,
  ];
  const rules = isReprinted(field) ? 0 : ruleMisfit(field, memberRules(search, [own]));
  return differences.filter(Boolean).length + rules;
}

export function typeMisfit(
  search: Search,
  type: Composite | GraphQLInputObjectType,
  def: TypeDefinition,
): number {
  const described = (type.description ?? undefined) === def.description;
  return Number(!described) + ruleMisfit(type, classRules(search, [def.target]));
}

/** A rule in its ordinary place speaks for its class when it is on the element, and against it when it is not. */
export function ruleMisfit(element: Element, rules: Declared[]): number {
  const present = usesOn(element).map((it) => it.text);
  if (rules.length === 0) return 0;
  return rules.some((it) => present.includes(it.text)) ? -1 : 1;
}

export function absentRootFields(search: Search, handler: Handler): number {
  const classes = lineage(servingClass(search, handler));
  return ROOT_KINDS.flatMap((kind) => {
    const root = search.schema.getType(ROOTS[kind]);
    const fields = isObjectType(root) ? root.getFields() : {};
    return search.storage[kind].filter((it) => classes.includes(it.target) && !(it.schemaName in fields));
  }).length;
}

/** type-graphql hands a resolver class's methods to its first subclass, and from there to that one's first. */
export function servingClass({ storage }: Search, handler: Handler): object {
  if (!storage.resolverClasses.some((it) => it.target === handler.target)) return handler.target;
  let serving: object = handler.target;
  for (const { target } of storage.resolverClasses) if (lineage(target).includes(serving)) serving = target;
  return serving;
}

/** A resolver class that was left out of `buildSchema` leaves the field with the plain property reader. */
export function mayServe(search: Search, handler: Handler, field: Field): boolean {
  const source = String(field.resolve);
  if (source.includes('container.getInstance')) return true;
  return (
    !!field.resolve && !source.includes('root[fieldMetadata.name]') && !absentRootFields(search, handler)
  );
}
