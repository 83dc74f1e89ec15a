import { MapperKind, mapSchema } from '@graphql-tools/utils';
import {
  getNamedType,
  type GraphQLFieldConfig,
  GraphQLInterfaceType,
  GraphQLObjectType,
  type GraphQLSchema,
  type GraphQLType,
  isInputObjectType,
} from 'graphql';
import { isRootType, ownTypes } from '../../directives/read-schema.js';
import { type Element, usesOn } from '../../directives/uses.js';
import { type Class, lineage } from '../type-graphql/metadata.js';
import { fitsInput, fitsType, type Rule } from '../decorators/rule.js';
import {
  ancestry,
  argumentClassesOf,
  argumentNameAt,
  type Handler,
  handlersOf,
  inputClassesOf,
  inputTypes,
  loadDecorators,
  membersFor,
  metadataOf,
  outputTypes,
} from './metadata.js';
import { settlePublic, withRules } from './precedence.js';
import { type Prefix, ruleNameOf, Rules } from './rules.js';

type Field = GraphQLFieldConfig<unknown, unknown>;
type Composite = GraphQLObjectType | GraphQLInterfaceType;

/** The classes that serve a schema, and the app's others. */
export interface Resolvers {
  readonly providers: Class[];
  readonly others: Class[];
}

const isForArguments = (it: Class): boolean => !metadataOf(it).objectType && !metadataOf(it).interface;

/** Finds each rule's place in one schema. */
class Placement {
  readonly rules: Rules;
  /** The classes whose every rule must find one. */
  readonly involved: Class[];
  /** Rules by `arg` that came to an input from the class that it was mapped from. They hold for arguments alone. */
  readonly stranded = new Set<Rule>();
  readonly #schema: GraphQLSchema;
  readonly #handlers: Handler[];
  readonly #otherHandlers: Handler[];
  readonly #outputs = outputTypes();
  readonly #classesByType = new Map<string, Class[]>();

  constructor(schema: GraphQLSchema, { providers, others }: Resolvers, prefix: Prefix) {
    this.rules = new Rules(prefix);
    this.#schema = schema;
    this.#handlers = providers.flatMap(handlersOf);
    this.#otherHandlers = others.flatMap(handlersOf);
    const types = [...this.#outputs, ...inputTypes()].filter(({ name }) => schema.getType(name));
    for (const { name, target } of types)
      this.#classesByType.set(name, [...new Set([...this.#classesOf(name), ...ancestry(target)])]);
    this.involved = [...providers, ...types.map(({ target }) => target)].flatMap(lineage);
  }

  onType(type: Composite): Rule[] {
    return this.rules.use(this.rules.onClasses(this.#ownClasses(type)).filter(fitsType));
  }

  onInputField(typeName: string, fieldName: string, type: GraphQLType): Rule[] {
    const classes = this.#classesOf(typeName);
    const own = this.rules.onMembers(classes, membersFor(classes, fieldName)).filter(fitsInput);
    for (const rule of classes.filter(isForArguments).flatMap((it) => this.rules.of(it))) {
      if (rule.argument === fieldName) this.stranded.add(rule);
    }
    return [...this.rules.use(own), ...this.#onInputType(type)];
  }

  placeOnField(field: Field, fieldName: string, typeName: string): Field {
    const { prefix } = this.rules;
    const type = this.#schema.getType(typeName) as Composite;
    const isRoot = isRootType(this.#schema, type);
    const classes = this.#ownClasses(type);
    const members = membersFor(classes, fieldName);
    const handlers = this.#handlersOf(type, fieldName, members);
    const byArgument = new Map(Object.keys(field.args ?? {}).map((name) => [name, [] as Rule[]]));
    const ofProperty = this.#gather(classes, members, byArgument).filter((it) => it.name !== 'public');
    const ofHandlers = handlers.map((handler) => {
      const holders = lineage(handler.target);
      const methods = handlers.filter((it) => it.target === handler.target).map((it) => it.method);
      const all = [...this.#gather(holders, methods, byArgument), ...this.rules.onClasses(holders)];
      const suited = this.rules.use(isRoot ? all : all.filter((it) => it.name !== 'public'));
      return isRoot ? settlePublic(handler, suited, field, prefix) : suited;
    });
    const isOnMember = (rule: Rule): boolean => rule.fieldName !== undefined;
    const rules = [
      ...ofHandlers.flat().filter(isOnMember),
      ...this.rules.use(ofProperty),
      ...ofHandlers.flat().filter((it) => !isOnMember(it)),
    ];
    // Where two resolvers serve a field, either may be the one that runs.
    const isOpen = ofHandlers.every((list) => list.some((it) => it.name === 'public'));
    const args = Object.entries(field.args ?? {}).map(
      ([name, arg]) =>
        [
          name,
          withRules(arg, [...(byArgument.get(name) ?? []), ...this.#onInputType(arg.type)], prefix),
        ] as const,
    );
    const standing = rules.filter((it) => isOpen || it.name !== 'public');
    return withRules({ ...field, args: Object.fromEntries(args) }, standing, prefix);
  }

  /**
   * The methods whose rules hold for a field. Nest shares a class's fields among all of an app's schemas, so a field that
   * none of this one's resolvers serves keeps the rules of the resolver that declared it.
   */
  #handlersOf(type: Composite, fieldName: string, members: string[]): Handler[] {
    const classes = this.#ownClasses(type);
    const definitions = classes.flatMap((it) => [metadataOf(it).objectType, metadataOf(it).interface]);
    const typeNames = [type.name, ...definitions.map((it) => it?.name)];
    const serves = (it: Handler): boolean =>
      typeNames.includes(it.typeName) &&
      (it.fieldName === fieldName || (it.fieldName === it.method && members.includes(it.method)));
    const own = this.#handlers.filter(serves);
    return own.length > 0 || classes.length === 0 ? own : this.#otherHandlers.filter(serves);
  }

  /** Gives the members' rules for the field, and puts those for one argument in `byArgument`. */
  #gather(classes: Class[], members: string[], byArgument: Map<string, Rule[]>): Rule[] {
    const onField: Rule[] = [];
    const addBeside = (argument: string | undefined, rule: Rule): void => {
      const rules = byArgument.get(argument ?? '');
      if (rules && fitsInput(rule)) rules.push(...this.rules.use([rule]));
      else if (rules && rule.argument !== null) onField.push(rule);
    };
    for (const rule of this.rules.onMembers(classes, members)) {
      const { target, fieldName = '', parameterIndex } = rule;
      if (parameterIndex === undefined) onField.push(rule);
      else {
        // A rule stays with its position when an override renames the argument.
        const holders = classes.filter((it) => lineage(it).includes(target));
        for (const holder of holders) addBeside(argumentNameAt(holder, fieldName, parameterIndex), rule);
      }
    }
    const inputs = classes.flatMap((it) => members.flatMap((member) => inputClassesOf(it, member)));
    this.involved.push(...inputs.flatMap(lineage).filter(isForArguments));
    for (const taken of classes.flatMap((it) => members.flatMap((member) => argumentClassesOf(it, member)))) {
      const holders = ancestry(taken);
      this.involved.push(...lineage(taken));
      onField.push(
        ...this.rules.onClasses(holders.filter(isForArguments)).filter((it) => it.name !== 'public'),
      );
      for (const name of byArgument.keys())
        for (const rule of this.rules.onMembers(holders, membersFor(holders, name))) addBeside(name, rule);
    }
    return onField;
  }

  /** GraphQL has no place for `@auth` on an input type, so it guards each argument and input field of that type. */
  #onInputType(type: GraphQLType): Rule[] {
    const named = getNamedType(type);
    if (!isInputObjectType(named)) return [];
    const classes = this.#classesOf(named.name);
    // An input that is mapped from an object type takes its fields' rules, and not who may read that object.
    const inputs = classes.filter((it) => metadataOf(it).inputType ?? !metadataOf(it).objectType);
    return this.rules.use(this.rules.onClasses(inputs).filter(fitsInput));
  }

  #classesOf(typeName: string): Class[] {
    return this.#classesByType.get(typeName) ?? [];
  }

  /** `protect` adds an interface's rules to its implementers, so a copy here would count twice. */
  #ownClasses(type: Composite): Class[] {
    const interfaces = type.getInterfaces().map(({ name }) => name);
    return this.#classesOf(type.name).filter(
      (it) => !interfaces.includes(metadataOf(it).interface?.name ?? ''),
    );
  }
}

/** A copy of the schema with the classes' rules in it, and the rules that have no place there. */
export function placeRules(
  schema: GraphQLSchema,
  resolvers: Resolvers,
  prefix: Prefix,
): { schema: GraphQLSchema; lost: Rule[] } {
  loadDecorators();
  const placement = new Placement(schema, resolvers, prefix);
  const placed = mapSchema(schema, {
    [MapperKind.OBJECT_TYPE]: (type) =>
      new GraphQLObjectType(withRules(type.toConfig(), placement.onType(type), prefix)),
    [MapperKind.INTERFACE_TYPE]: (type) =>
      new GraphQLInterfaceType(withRules(type.toConfig(), placement.onType(type), prefix)),
    [MapperKind.COMPOSITE_FIELD]: (field, fieldName, typeName) =>
      placement.placeOnField(field, fieldName, typeName),
    [MapperKind.INPUT_OBJECT_FIELD]: (field, fieldName, typeName) =>
      withRules(field, placement.onInputField(typeName, fieldName, field.type), prefix),
  });
  const lost = new Set([...placement.rules.unused(placement.involved), ...placement.stranded]);
  return { schema: placed, lost: [...lost] };
}

/** Whether any class or any SDL gives this schema a rule. */
export function hasRules(bare: GraphQLSchema, providers: Class[]): boolean {
  const { schema, lost } = placeRules(bare, { providers, others: [] }, undefined);
  const elements = ownTypes(schema).flatMap((type): Element[] => [
    type,
    ...('getFields' in type ? Object.values<Element>(type.getFields()) : []),
  ]);
  return lost.length > 0 || elements.flatMap(usesOn).some((use) => ruleNameOf(use, undefined));
}
