/**
 * type-graphql drops directives in several places without a word. Its built schema keeps no link to the classes,
 * so each element is traced to the declarations that fit it best. Where two fit equally well, both are checked.
 */
import {
  getNamedType,
  isInputObjectType,
  isInterfaceType,
  isObjectType,
  parse,
  type GraphQLField,
  type GraphQLInputObjectType,
  type GraphQLInputType,
  type GraphQLInterfaceType,
  type GraphQLObjectType,
  type GraphQLSchema,
  type ObjectTypeDefinitionNode,
} from 'graphql';
import type { getMetadataStorage } from 'type-graphql';
import { type Element, usesOn as directivesOn } from './uses.js';

type Storage = ReturnType<typeof getMetadataStorage>;
type TypeDefinition = Storage['inputTypes'][number] & { interfaceClasses?: object[] | undefined };
type Handler = Storage['fieldResolvers' | 'queries'][number];
type Field = GraphQLField<unknown, unknown>;
type Composite = GraphQLObjectType | GraphQLInterfaceType;
type Member = { target: object; name: string };
type Use = { name: string; text: string };
/** `placed` marks a rule of `keyscope/type-graphql`, which every build puts where it belongs. */
type Declared = Use & { target: object; member?: string; index?: number; placed?: boolean };
type Search = { schema: GraphQLSchema; storage: Storage; rules: Map<object, Declared[]>; lost: Set<string> };

const RULES = new Set([
  'auth',
  'resource',
  'owner',
  'rateLimit',
  'credits',
  'requiresScopes',
  'authenticated',
]);
const OVERRIDABLE = new Set(['rateLimit', 'credits']);
const ROOTS = { queries: 'Query', mutations: 'Mutation', subscriptions: 'Subscription' } as const;
const ROOT_KINDS = Object.keys(ROOTS) as (keyof typeof ROOTS)[];

/** Lists the rules that type-graphql classes declare for this schema but that did not arrive in it. */
export function findLostRules(schema: GraphQLSchema): string[] {
  const storage = (globalThis as { TypeGraphQLMetadataStorage?: Storage }).TypeGraphQLMetadataStorage;
  if (!storage) return [];
  const search: Search = { schema, storage, rules: declaredRules(storage), lost: new Set() };
  const inputs = new Set<GraphQLInputObjectType>();
  const reach = (type: GraphQLInputType): void => {
    const named = getNamedType(type);
    if (isInputObjectType(named)) inputs.add(named);
  };
  let generated = false;
  for (const type of Object.values(schema.getTypeMap())) {
    if (!isObjectType(type) && !isInterfaceType(type)) continue;
    const fields = Object.values(type.getFields()).filter((it) => isGenerated(it) || isReprinted(it));
    if (fields.length === 0) continue;
    const kind = ROOT_KINDS.find((it) => ROOTS[it] === type.name);
    if (kind) for (const field of fields) checkRootField(search, type, field, storage[kind]);
    else checkType(search, type, fields);
    for (const field of fields) for (const arg of field.args) reach(arg.type);
    generated ||= fields.some(isGenerated);
  }
  for (const type of inputs) {
    for (const field of Object.values(type.getFields())) reach(field.type);
    checkInput(search, type, !generated);
  }
  return [...search.lost];
}

// type-graphql gives every field this extension, even when it has no value.
const isGenerated = (field: Field): boolean => 'complexity' in field.extensions;
// `buildTypeDefsAndResolvers` keeps only type-graphql's resolvers, which have no name and four parameters. That is
// weak evidence, so such a field is traced only to a declaration that fits it exactly.
const isReprinted = (field: Field): boolean =>
  !isGenerated(field) && field.resolve?.length === 4 && /^(bound )*$/.test(field.resolve.name);

function checkRootField(search: Search, type: Composite, field: Field, handlers: Handler[]): void {
  const named = handlers.filter((it) => it.schemaName === field.name && it.params);
  const misfit = (it: Handler): number =>
    absentRootFields(search, it) + fieldMisfit(search, field, it, { ...it, name: it.methodName });
  for (const handler of best(named, misfit, isReprinted(field))) {
    const classes = lineage(servingClass(search, handler));
    const names = named.filter((it) => classes.includes(it.target)).map((it) => it.methodName);
    checkField(search, type, field, membersOf(classes, names), classes);
  }
}

function checkType(search: Search, type: Composite, fields: Field[]): void {
  const { objectTypes, interfaceTypes, fieldResolvers } = search.storage;
  const reprinted = !fields.some(isGenerated);
  const types: TypeDefinition[] = [...objectTypes, ...interfaceTypes];
  const ancestry = (target: object): object[] =>
    lineage(target).flatMap((it) => [
      it,
      ...(types.find((def) => def.target === it)?.interfaceClasses ?? []).flatMap(ancestry),
    ]);
  const declaredFields = (def: TypeDefinition): Storage['fields'] =>
    ancestry(def.target).flatMap((it) => types.find((other) => other.target === it)?.fields ?? []);
  const misfit = (def: TypeDefinition): number => {
    const declared = declaredFields(def);
    let sum = declared.filter((it) => !(it.schemaName in type.getFields())).length;
    for (const field of fields) {
      const own = declared.find((it) => it.schemaName === field.name);
      sum += own ? fieldMisfit(search, field, own, own) : 1;
    }
    return sum + (reprinted ? 0 : typeMisfit(search, type, def));
  };
  const named: TypeDefinition[] = (isObjectType(type) ? objectTypes : interfaceTypes).filter(
    (it) => it.name === type.name && it.fields,
  );
  for (const def of best(named, misfit, reprinted)) {
    const holders = [type, ...type.getInterfaces()];
    report(search, type.name, classRules(search, lineage(def.target)), holders, reprinted);
    const classes = ancestry(def.target);
    const declared = declaredFields(def);
    const resolvers = fieldResolvers.filter(
      (it) => it.kind === 'external' && it.getObjectType && classes.includes(it.getObjectType()),
    );
    for (const field of fields) {
      const names = declared.filter((it) => it.schemaName === field.name).map((it) => it.name);
      const candidates = resolvers.filter(
        (it) => names.includes(it.methodName) && mayServe(search, it, field),
      );
      const serving = best(candidates, (it) => absentRootFields(search, it)).flatMap((it) =>
        lineage(servingClass(search, it)),
      );
      checkField(search, type, field, membersOf([...classes, ...serving], names), serving);
    }
  }
}

/** A resolver class that was left out of `buildSchema` leaves the field with the plain property reader. */
function mayServe(search: Search, handler: Handler, field: Field): boolean {
  const source = String(field.resolve);
  if (source.includes('container.getInstance')) return true;
  return (
    !!field.resolve && !source.includes('root[fieldMetadata.name]') && !absentRootFields(search, handler)
  );
}

function checkField(
  search: Search,
  type: Composite,
  field: Field,
  members: Member[],
  resolvers: object[],
): void {
  const coordinate = `${type.name}.${field.name}`;
  const holders = [field, ...type.getInterfaces().flatMap((it) => it.getFields()[field.name] ?? [])];
  const expected = [...classRules(search, resolvers), ...memberRules(search, members)];
  const checkArgument = (name: string, rules: Declared[]): void => {
    const args = holders.flatMap((it) => it.args.filter((arg) => arg.name === name));
    // `@resource` and `@owner` have no place on an argument, so they may stand on its field.
    const onField = rules.filter((it) => it.name === 'resource' || it.name === 'owner');
    const onArgument = rules.filter((it) => !onField.includes(it));
    if (args.length === 0) return;
    report(search, `${coordinate}(${name}:)`, onArgument, args, isReprinted(field));
    report(search, `${coordinate}(${name}:)`, onField, [...args, ...holders], isReprinted(field));
  };
  const params = search.storage.params.filter((param) =>
    members.some((it) => it.target === param.target && it.name === param.methodName),
  );
  for (const param of params) {
    // A rule stays with its position when an override renames the argument or does not declare it again.
    const rules = memberRules(search, members, param.index).filter((rule) => {
      const own = params.find((it) => it.target === rule.target && it.index === rule.index) ?? param;
      return own === param || (own.kind === 'arg' && !field.args.some((it) => it.name === own.name));
    });
    const arg = param.kind === 'custom' ? param.options.arg : param;
    if (arg?.kind === 'arg') checkArgument(arg.name, rules);
    if (arg?.kind !== 'args') continue;
    const classes = lineage(arg.getType());
    expected.push(...rules, ...classRules(search, classes));
    for (const it of search.storage.fields.filter(({ target }) => classes.includes(target))) {
      checkArgument(it.schemaName, memberRules(search, membersOf(classes, [it.name])));
    }
  }
  report(search, coordinate, expected, holders, isReprinted(field));
}

function checkInput(search: Search, type: GraphQLInputObjectType, reprinted: boolean): void {
  const fields = Object.values(type.getFields());
  const misfit = (def: TypeDefinition): number => {
    const classes = lineage(def.target);
    const names = search.storage.fields.filter((it) => classes.includes(it.target)).map((it) => it.name);
    let sum = names.filter((name) => !(name in type.getFields())).length;
    for (const field of fields) {
      const own = def.fields?.find((it) => it.name === field.name);
      if (!names.includes(field.name)) sum += 1;
      else if (own && !reprinted) sum += ruleMisfit(field, memberRules(search, [own]));
    }
    return sum + (reprinted ? 0 : typeMisfit(search, type, def));
  };
  const named = search.storage.inputTypes.filter((it) => it.name === type.name && it.fields);
  for (const def of best(named, misfit, reprinted)) {
    const classes = lineage(def.target);
    report(search, type.name, classRules(search, classes), [type], reprinted);
    for (const field of fields) {
      const rules = memberRules(search, membersOf(classes, [field.name]));
      report(search, `${type.name}.${field.name}`, rules, [field], reprinted);
    }
  }
}

function report(
  search: Search,
  coordinate: string,
  rules: Declared[],
  on: Element[],
  reprinted: boolean,
): void {
  const present = on.flatMap(usesOn);
  for (const rule of rules) {
    if (rule.placed && !reprinted) continue;
    if (present.some((it) => it.text === rule.text || (it.name === rule.name && OVERRIDABLE.has(it.name))))
      continue;
    const origin = [(rule.target as { name: string }).name, rule.member].filter(Boolean).join('.');
    const remedy = reprinted
      ? 'Build the schema with buildSchema: buildTypeDefsAndResolvers drops every directive.'
      : 'type-graphql drops it there: use the decorators of keyscope/type-graphql, or declare it on this element itself.';
    search.lost.add(
      `${coordinate}: ${rule.text} is declared on ${origin} but is not in the schema. ${remedy}`,
    );
  }
}

function best<T>(candidates: T[], misfit: (candidate: T) => number, exact = false): T[] {
  if (exact) return candidates.filter((it) => misfit(it) === 0);
  if (candidates.length < 2) return candidates;
  const scores = candidates.map(misfit);
  const lowest = Math.min(...scores);
  return candidates.filter((_, index) => scores[index] === lowest);
}

function fieldMisfit(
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

function typeMisfit(search: Search, type: Composite | GraphQLInputObjectType, def: TypeDefinition): number {
  const described = (type.description ?? undefined) === def.description;
  return Number(!described) + ruleMisfit(type, classRules(search, [def.target]));
}

/** A rule in its ordinary place speaks for its class when it is on the element, and against it when it is not. */
function ruleMisfit(element: Element, rules: Declared[]): number {
  const present = usesOn(element).map((it) => it.text);
  if (rules.length === 0) return 0;
  return rules.some((it) => present.includes(it.text)) ? -1 : 1;
}

function absentRootFields(search: Search, handler: Handler): number {
  const classes = lineage(servingClass(search, handler));
  return ROOT_KINDS.flatMap((kind) => {
    const root = search.schema.getType(ROOTS[kind]);
    const fields = isObjectType(root) ? root.getFields() : {};
    return search.storage[kind].filter((it) => classes.includes(it.target) && !(it.schemaName in fields));
  }).length;
}

/** type-graphql hands a resolver class's methods to its first subclass, and from there to that one's first. */
function servingClass({ storage }: Search, handler: Handler): object {
  if (!storage.resolverClasses.some((it) => it.target === handler.target)) return handler.target;
  let serving: object = handler.target;
  for (const { target } of storage.resolverClasses) if (lineage(target).includes(serving)) serving = target;
  return serving;
}

function lineage(target: unknown): object[] {
  return typeof target === 'function' && target.prototype
    ? [target, ...lineage(Object.getPrototypeOf(target))]
    : [];
}

function membersOf(classes: object[], names: string[]): Member[] {
  return classes.flatMap((target) => names.map((name) => ({ target, name })));
}

function classRules(search: Search, classes: object[]): Declared[] {
  return classes.flatMap((it) => search.rules.get(it) ?? []).filter((it) => it.member === undefined);
}

function memberRules(search: Search, members: Member[], index?: number): Declared[] {
  return members.flatMap(
    ({ target, name }) =>
      search.rules.get(target)?.filter((it) => it.member === name && it.index === index) ?? [],
  );
}

function declaredRules(storage: Storage): Map<object, Declared[]> {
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
function usesOn(element: Element): Use[] {
  return directivesOn(element).map(({ name, args }) => {
    const pairs = Object.entries(args ?? {}).map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
    return { name, text: pairs.length > 0 ? `@${name}(${pairs.sort().join(', ')})` : `@${name}` };
  });
}
