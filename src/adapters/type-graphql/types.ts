import {
  argumentRules,
  inputTypeRules,
  placeOnArguments,
  type ArgumentRules,
  type Build,
} from './arguments.js';
import {
  ancestry,
  argumentOf,
  definitionOf,
  lineage,
  outputType,
  type Class,
  type FieldDefinition,
  type Storage,
  type TypeDefinition,
} from './metadata.js';
import { holeMark } from '../../directives/uses.js';
import { cannotStandInInput, fitsInput, fitsType, misplaced, type Rule } from '../decorators/rule.js';
import { withRules } from './rules.js';

export function placeOnOutputTypes(build: Build): void {
  const { storage } = build;
  const objectTypes = storage.objectTypes.map((it) => placeOnOutputType(build, it));
  storage.interfaceTypes = storage.interfaceTypes.map((it) => placeOnOutputType(build, it));
  storage.objectTypes = objectTypes;
}

export function placeOnInputTypes(build: Build): void {
  const { inputTypes } = build.storage;
  build.storage.inputTypes = inputTypes.map((type) => {
    const chain = lineage(type.target).map((it) => definitionOf(inputTypes, it));
    // An input type takes fields only through an unbroken line of input types.
    const gap = chain.indexOf(undefined);
    return placeOnInputFields(build, type, gap < 0 ? chain : chain.slice(0, gap), 'name');
  });
}

export function placeOnArgumentTypes(build: Build): void {
  const { argumentTypes } = build.storage;
  build.storage.argumentTypes = argumentTypes.map((type) => {
    const chain = lineage(type.target).map((it) => definitionOf(argumentTypes, it));
    return placeOnInputFields(build, type, chain, 'schemaName');
  });
}

function placeOnInputFields(
  build: Build,
  type: TypeDefinition,
  chain: (TypeDefinition | undefined)[],
  key: 'name' | 'schemaName',
): TypeDefinition {
  const declared = chain.toReversed().flatMap((it) => it?.fields ?? []);
  return replaceFields(type, [...new Map(declared.map((it) => [it[key], it])).values()], (field) => {
    const names = declared.filter((it) => it[key] === field[key]).map((it) => it.name);
    const rules = build.rules.onMembers(lineage(type.target), names).filter(fitsInput);
    rules.push(...inputTypeRules(build, field));
    const placed =
      rules.length > 0 ? { ...field, directives: withRules(field.directives, rules) } : undefined;
    const stranded = key === 'name' ? findStranded(build, type, field, names) : undefined;
    if (!stranded) return placed;
    const hole = misplaced(stranded, cannotStandInInput).message;
    return { ...(placed ?? field), extensions: { ...field.extensions, [holeMark]: hole } };
  });
}

/** A rule by `arg` that an input has from a class which holds arguments too. It is a hole only if a schema uses that input. */
function findStranded(
  { storage, rules }: Build,
  type: TypeDefinition,
  field: FieldDefinition,
  names: string[],
): Rule | undefined {
  const classes = lineage(type.target).filter((it) => !outputType(storage, it));
  return [...rules.onMembers(classes, names), ...rules.onClasses(classes)].find(
    (rule) => rule.argument === field.schemaName,
  );
}

function placeOnOutputType<T extends TypeDefinition>(build: Build, type: T): T {
  // `protect` adds an interface's rules to its implementers, so a copy here would count twice.
  const interfaces = interfacesOf(build.storage, type);
  const placed = replaceFields(type, outputFields(build.storage, type), (field) => {
    const { onField, byName } = fieldRules(build, type, field);
    if (onField.length === 0 && byName.size === 0 && !takesGuardedInput(build, field)) return undefined;
    const inherited = interfaces.flatMap((it) =>
      outputFields(build.storage, it)
        .filter((other) => other.schemaName === field.schemaName)
        .flatMap((other) => fieldRules(build, it, other).onField),
    );
    const owner = outputType(build.storage, field.target);
    const rules = onField.filter((it) => !inherited.includes(it));
    return {
      ...field,
      simple:
        field.simple ??
        (definitionOf(interfaces, field.target) ? undefined : (owner?.simpleResolvers ?? false)),
      directives: withRules(field.directives, rules),
      params: placeOnArguments(build, field, byName),
    };
  });
  const inherited = build.rules.onClasses(interfaces.flatMap((it) => lineage(it.target)));
  const rules = build.rules
    .onClasses(lineage(type.target))
    .filter((it) => fitsType(it) && !inherited.includes(it));
  return { ...placed, directives: withRules(type.directives, rules) };
}

function fieldRules(build: Build, type: TypeDefinition, field: FieldDefinition): ArgumentRules {
  const { storage, rules, resolvers } = build;
  const classes = ancestry(storage, type.target);
  const versions = classes
    .flatMap((it) => outputType(storage, it)?.fields ?? [])
    .filter((it) => it.schemaName === field.schemaName || it.name === field.name);
  const handlers = storage.fieldResolvers.filter((handler) => {
    if (handler.kind !== 'external' || !classes.includes(handler.getObjectType?.() as Class)) return false;
    // A field that a resolver added stays on its type in later builds, even those without that resolver.
    if (!resolvers.has(handler.target)) return versions.some((it) => it.getType === handler.getType);
    return versions.some((it) => it.name === handler.methodName || it.schemaName === handler.schemaName);
  });
  const resolverClasses = handlers.flatMap((it) => lineage(it.target));
  const members = [...new Set([...versions.map((it) => it.name), ...handlers.map((it) => it.methodName)])];
  // A resolver counts as nearer than the property that it serves, and a subtype as nearer than its base.
  const holders = classes.flatMap((it) => [
    ...handlers
      .filter((handler) => handler.getObjectType?.() === it)
      .flatMap(({ target }) => lineage(target)),
    it,
  ]);
  const { onField, byName } = argumentRules(build, holders, members);
  const all: Rule[] = [...rules.onMembers(holders, members), ...onField, ...rules.onClasses(resolverClasses)];
  return { onField: all.filter((it) => it.name !== 'public'), byName };
}

function takesGuardedInput(build: Build, { params = [] }: FieldDefinition): boolean {
  return params.some((param) => inputTypeRules(build, argumentOf(param)).length > 0);
}

/** An inherited field that has rules becomes the type's own, so that they do not reach back to its base. */
function replaceFields<T extends TypeDefinition>(
  type: T,
  effective: FieldDefinition[],
  place: (field: FieldDefinition) => FieldDefinition | undefined,
): T {
  const own = type.fields ?? [];
  const inherited = effective.filter((it) => !own.includes(it));
  return {
    ...type,
    fields: [...own.map((it) => place(it) ?? it), ...inherited.flatMap((it) => place(it) ?? [])],
  };
}

/** The fields that type-graphql gives a type: its base's, then its interfaces', then its own. The last one stands. */
function outputFields(storage: Storage, type: TypeDefinition): FieldDefinition[] {
  const base = baseOf(storage, type);
  const interfaces = storage.interfaceTypes.filter((it) => type.interfaceClasses?.includes(it.target));
  const fields = [
    ...(base ? outputFields(storage, base) : []),
    ...[...interfaces, type].flatMap((it) => it.fields ?? []),
  ];
  return [...new Map(fields.map((it) => [it.schemaName, it])).values()];
}

function interfacesOf(storage: Storage, type: TypeDefinition): TypeDefinition[] {
  const base = baseOf(storage, type);
  const own = storage.interfaceTypes.filter((it) => type.interfaceClasses?.includes(it.target));
  return [...own, ...(base ? interfacesOf(storage, base) : [])];
}

function baseOf(storage: Storage, type: TypeDefinition): TypeDefinition | undefined {
  const base = Object.getPrototypeOf(type.target) as Class;
  const isInterface = storage.interfaceTypes.some((it) => it === type);
  return isInterface ? definitionOf(storage.interfaceTypes, base) : outputType(storage, base);
}
