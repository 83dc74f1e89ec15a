import {
  DirectiveLocation,
  type GraphQLAbstractType,
  type GraphQLArgument,
  GraphQLBoolean,
  GraphQLDirective,
  type GraphQLFieldConfigMap,
  type GraphQLInputField,
  type GraphQLInputFieldConfigMap,
  GraphQLInputObjectType,
  GraphQLInterfaceType,
  GraphQLList,
  type GraphQLNamedType,
  GraphQLNonNull,
  GraphQLObjectType,
  GraphQLSchema,
  type GraphQLType,
  GraphQLUnionType,
  isInputObjectType,
  isLeafType,
  isListType,
  isNonNullType,
  isObjectType,
  isRequiredArgument,
  isSpecifiedDirective,
} from 'graphql';
import { type Composite, findContents, type Shown } from './contents.js';
import type { Usable } from './usable.js';

/** Where a client can write a directive. The others are the schema's own business, and may name hidden types. */
const {
  QUERY,
  MUTATION,
  SUBSCRIPTION,
  FIELD,
  FRAGMENT_DEFINITION,
  FRAGMENT_SPREAD,
  INLINE_FRAGMENT,
  VARIABLE_DEFINITION,
} = DirectiveLocation;
const inDocuments = [
  QUERY,
  MUTATION,
  SUBSCRIPTION,
  FIELD,
  FRAGMENT_DEFINITION,
  FRAGMENT_SPREAD,
  INLINE_FRAGMENT,
  VARIABLE_DEFINITION,
];

/** A valid schema must have a query field. */
const noQueries = { _empty: { type: GraphQLBoolean, description: 'This key may run no query.' } };

/** A schema that only describes: it has no resolvers. `size` counts its fields and arguments. */
export interface View {
  readonly schema: GraphQLSchema;
  readonly size: number;
}

/** Copies each type when it is first referred to, so a type that only hidden things reach is never copied. */
class Copier {
  size = 0;
  readonly #schema: GraphQLSchema;
  readonly #usable: Usable;
  readonly #contents: Map<Composite, Shown>;
  readonly #copies = new Map<GraphQLNamedType, GraphQLNamedType>();

  constructor(schema: GraphQLSchema, usable: Usable) {
    this.#schema = schema;
    this.#usable = usable;
    this.#contents = findContents(schema, usable);
  }

  copy(): GraphQLSchema {
    const schema = this.#schema;
    const rootOf = (type: GraphQLObjectType | null | undefined): GraphQLObjectType | undefined =>
      type && this.#contents.has(type) ? this.#type(type) : undefined;
    const query = schema.getQueryType();
    return new GraphQLSchema({
      description: schema.description,
      query: rootOf(query) ?? new GraphQLObjectType({ name: query?.name ?? 'Query', fields: noQueries }),
      mutation: rootOf(schema.getMutationType()),
      subscription: rootOf(schema.getSubscriptionType()),
      types: [...this.#contents.keys()].filter(isObjectType).map((type) => this.#type(type)),
      directives: schema.getDirectives().flatMap((directive) => this.#directive(directive)),
      // It is valid as it is made, and checking that would take as long again.
      assumeValid: true,
    });
  }

  #directive(directive: GraphQLDirective): GraphQLDirective[] {
    if (isSpecifiedDirective(directive)) return [directive];
    const { name, description, isRepeatable } = directive;
    const locations = directive.locations.filter((location) => inDocuments.includes(location));
    const args = this.#usable.among(directive.args);
    const lacksArgument = directive.args.some((arg) => isRequiredArgument(arg) && !args.includes(arg));
    if (locations.length === 0 || lacksArgument) return [];
    return [new GraphQLDirective({ name, description, isRepeatable, locations, args: this.#inputs(args) })];
  }

  #type<Type extends GraphQLType>(type: Type): Type {
    if (isNonNullType(type)) return new GraphQLNonNull(this.#type(type.ofType)) as Type;
    if (isListType(type)) return new GraphQLList(this.#type(type.ofType)) as Type;
    const named = type as GraphQLNamedType;
    const copy = this.#copies.get(named) ?? this.#named(named);
    this.#copies.set(named, copy);
    return copy as Type;
  }

  #named(type: GraphQLNamedType): GraphQLNamedType {
    if (isLeafType(type)) return type;
    const { name, description } = type;
    if (isInputObjectType(type)) {
      const fields = (): GraphQLInputFieldConfigMap => this.#inputs(this.#usable.inputFieldsOf(type));
      return new GraphQLInputObjectType({ name, description, isOneOf: type.isOneOf, fields });
    }
    const shown = this.#contents.get(type as Composite);
    if (!shown) {
      const members = this.#schema.getPossibleTypes(type as GraphQLAbstractType);
      return new GraphQLUnionType({ name, description, types: () => this.#shownOf(members) });
    }
    const config = {
      name,
      description,
      interfaces: () => this.#shownOf((type as Composite).getInterfaces()),
      fields: () => this.#fields(shown),
    };
    return isObjectType(type) ? new GraphQLObjectType(config) : new GraphQLInterfaceType(config);
  }

  #shownOf<Type extends Composite>(types: readonly Type[]): Type[] {
    return types.filter((type) => this.#contents.has(type)).map((type) => this.#type(type));
  }

  #fields(shown: Shown): GraphQLFieldConfigMap<unknown, unknown> {
    this.size += shown.size;
    return Object.fromEntries(
      [...shown].map(([{ name, description, deprecationReason, type }, args]) => [
        name,
        { description, deprecationReason, type: this.#type(type), args: this.#inputs(args) },
      ]),
    );
  }

  #inputs(inputs: readonly (GraphQLArgument | GraphQLInputField)[]): GraphQLInputFieldConfigMap {
    this.size += inputs.length;
    return Object.fromEntries(
      inputs.map(({ name, description, deprecationReason, defaultValue, type }) => [
        name,
        { description, deprecationReason, defaultValue, type: this.#type(type) },
      ]),
    );
  }
}

export function buildView(schema: GraphQLSchema, usable: Usable): View {
  const copier = new Copier(schema, usable);
  return { schema: copier.copy(), size: copier.size };
}
