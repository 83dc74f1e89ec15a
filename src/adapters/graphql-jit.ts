/** Which documents graphql-jit runs as Keyscope has read and priced them. The others are left to graphql-js. */
import {
  type DocumentNode,
  getNamedType,
  getNullableType,
  type GraphQLInputField,
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLSchema,
  isAbstractType,
  isEnumType,
  isInputObjectType,
  isListType,
  isNonNullType,
  isObjectType,
  isScalarType,
  isSpecifiedScalarType,
  Kind,
  type OperationDefinitionNode,
  type SelectionSetNode,
  TypeInfo,
  type ValueNode,
  visit,
  visitWithTypeInfo,
} from 'graphql';
import type { Plan } from '../directives/plan.js';
import { Operation } from '../operations/operation.js';
import { fragmentsOf, Selections } from '../operations/selections.js';

/** Compiling takes time and memory for each field, with fragments and possible types written out. */
const maxFields = 1000;

/** A place in the answer. A list's rows are under the empty name. Of an abstract type, it holds the last type's fields. */
export interface Position {
  readonly order: number;
  readonly isNullable: boolean;
  readonly inner: Map<string, Position>;
}

/** Where the expansion stands. `path` is as graphql-jit has it, from the inside out. */
interface Spot {
  readonly path: readonly string[];
  readonly lists: number;
  readonly position: Position;
}

/** What a document comes to once it is written out. */
export interface Compilable {
  readonly root: Position;
  readonly fieldCount: number;
  /** The object types that it selects, with the interfaces and unions that lead to them. */
  readonly types: ReadonlySet<GraphQLNamedType>;
}

/**
 * In a variable, graphql-jit gives input fields no defaults, and lets a `@oneOf` have two members. It writes nested input
 * types out in full, and runs out of memory on one that holds itself.
 */
function isMisread(type: GraphQLNamedType | null | undefined): boolean {
  if (!isInputObjectType(type)) return false;
  const isPlain = (field: GraphQLInputField): boolean =>
    field.defaultValue === undefined && !isInputObjectType(getNamedType(field.type));
  return type.isOneOf || !Object.values(type.getFields()).every(isPlain);
}

/** Whether a literal of this type may become something that JSON cannot copy. */
function hasOwnValues(type: GraphQLNamedType | undefined): boolean {
  if (isEnumType(type))
    return type.getValues().some(({ value }) => !['string', 'number', 'boolean'].includes(typeof value));
  return isScalarType(type) && !isSpecifiedScalarType(type);
}

/** Names that mean something to a JavaScript object. */
const isSpecial = (name: string): boolean => name in Object.prototype;

/**
 * graphql-jit has a reading of its own for `@skip` and `@include`, and for a variable inside a literal: it passes an
 * omitted one as null, which would clear a setting or pass an input's guard. It parses a custom scalar's literal once for
 * all requests, and ignores the default of a non-null variable. Mercurius keeps one compiled form for a document, whichever of its operations is asked for.
 */
function isReadAlike(document: DocumentNode, schema: GraphQLSchema): boolean {
  let isAlike = document.definitions.filter(({ kind }) => kind === Kind.OPERATION_DEFINITION).length === 1;
  const demand = (condition: boolean): void => void (isAlike &&= condition);
  const typeInfo = new TypeInfo(schema);
  const checkLiteral = ({ kind }: ValueNode): void => {
    const type = getNamedType(typeInfo.getInputType());
    demand(kind === Kind.VARIABLE || !hasOwnValues(type));
  };
  const checkInner = (value: ValueNode): void => {
    demand(value.kind !== Kind.VARIABLE);
    checkLiteral(value);
  };
  const visitor = visitWithTypeInfo(typeInfo, {
    Directive: ({ name }) => demand(name.value !== 'skip' && name.value !== 'include'),
    NamedType: ({ name }) => demand(!isMisread(schema.getType(name.value))),
    Field: ({ alias, name }) => demand(!isSpecial((alias ?? name).value)),
    VariableDefinition({ variable, type, defaultValue }) {
      demand(!defaultValue || type.kind !== Kind.NON_NULL_TYPE);
      demand(!isSpecial(variable.name.value));
      if (defaultValue) checkLiteral(defaultValue);
    },
    Argument: ({ value }) => checkLiteral(value),
    ObjectField: ({ value }) => checkInner(value),
    ListValue: ({ values }) => values.forEach(checkInner),
  });
  visit(document, visitor);
  return isAlike;
}

/**
 * graphql-jit files a resolver under its type's and field's names run together, and its `info` under the names of its
 * path with `_` between. Where two come to one name, a field gets the other's: with aliases, a way round its guard.
 */
class Expansion {
  readonly root: Position = { order: 0, isNullable: true, inner: new Map() };
  fieldCount = 0;
  hasClash = false;
  readonly types = new Set<GraphQLNamedType>();
  readonly #schema: GraphQLSchema;
  readonly #selections: Selections;
  readonly #meanings = new Map<string, string>();

  constructor(plan: Plan, node: OperationDefinitionNode, document: DocumentNode) {
    const operation = new Operation(plan, null, { from: 'transport', node, document, variables: {} });
    this.#schema = plan.schema;
    this.#selections = new Selections(operation, fragmentsOf(document), {});
  }

  addObject(sets: readonly SelectionSetNode[], type: GraphQLObjectType, at: Spot): void {
    this.types.add(type);
    for (const nodes of this.#selections.collect(sets, type)) {
      const [{ alias, name }] = nodes;
      const field = type.getFields()[name.value];
      if (++this.fieldCount > maxFields) return;
      if (!field) continue;
      const key = (alias ?? name).value;
      const path = [key, ...at.path];
      this.#claim(`resolver ${type.name}${field.name}`, `${type.name}.${field.name}`);
      this.#claim(`info ${path.join('_')}`, `field ${this.fieldCount}`);
      const inner = nodes.flatMap(({ selectionSet }) => selectionSet ?? []);
      this.#addValue(inner, field.type, { ...at, path, position: this.#positionIn(at, key, field.type) });
    }
  }

  #addValue(sets: readonly SelectionSetNode[], declared: GraphQLOutputType, at: Spot): void {
    const type = getNullableType(declared);
    const { path, lists } = at;
    if (isListType(type)) {
      const position = this.#positionIn(at, '', type.ofType);
      this.#addValue(sets, type.ofType, { path: [`idx${lists}`, ...path], lists: lists + 1, position });
    } else if (isObjectType(type)) this.addObject(sets, type, at);
    else if (isAbstractType(type)) {
      this.types.add(type);
      // `resolveType` gets an `info` too, which for a single value is filed in its field's place.
      if (path[0] === `idx${lists - 1}`) this.#claim(`info ${path.join('_')}`, `row ${this.fieldCount}`);
      for (const object of this.#schema.getPossibleTypes(type)) {
        if (this.fieldCount <= maxFields)
          this.addObject(sets, object, { ...at, path: [object.name, ...path] });
      }
    }
  }

  #positionIn({ position: outer }: Spot, key: string, type: GraphQLOutputType): Position {
    const position = { order: this.fieldCount, isNullable: !isNonNullType(type), inner: new Map() };
    outer.inner.set(key, position);
    return position;
  }

  #claim(name: string, meaning: string): void {
    this.hasClash ||= (this.#meanings.get(name) ?? meaning) !== meaning;
    this.#meanings.set(name, meaning);
  }
}

/** Null for a valid document that graphql-jit would misread, or that is too large to be worth compiling. */
export function findCompilable(document: DocumentNode, plan: Plan): Compilable | null {
  const { schema } = plan;
  const operation = document.definitions.find((definition) => definition.kind === Kind.OPERATION_DEFINITION);
  const root = operation && schema.getRootType(operation.operation);
  if (!root || !isReadAlike(document, schema)) return null;
  const expansion = new Expansion(plan, operation, document);
  expansion.addObject([operation.selectionSet], root, { path: [], lists: 0, position: expansion.root });
  return expansion.hasClash || expansion.fieldCount > maxFields ? null : expansion;
}
