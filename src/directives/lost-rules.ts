/** type-graphql drops directives in several places without a word. This compares what was declared with what arrived. */
import {
  getNamedType,
  type GraphQLInputObjectType,
  type GraphQLInputType,
  type GraphQLSchema,
  isInputObjectType,
  isInterfaceType,
  isObjectType,
} from 'graphql';
import {
  classRules,
  type Composite,
  type Declared,
  declaredRules,
  type Field,
  type Handler,
  lineage,
  type Member,
  memberRules,
  membersOf,
  type Search,
  type Storage,
  type TypeDefinition,
  usesOn,
} from './lost-rules/declarations.js';
import {
  absentRootFields,
  best,
  fieldMisfit,
  isGenerated,
  isReprinted,
  mayServe,
  ROOT_KINDS,
  ROOTS,
  ruleMisfit,
  servingClass,
  typeMisfit,
} from './lost-rules/tracing.js';
import type { Element } from './uses.js';

const OVERRIDABLE = new Set(['rateLimit', 'credits']);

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
