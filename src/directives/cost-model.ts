import {
  getNamedType,
  getNullableType,
  type GraphQLField,
  type GraphQLInputField,
  type GraphQLInputType,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLSchema,
  isInputObjectType,
  isLeafType,
  isListType,
  isObjectType,
} from 'graphql';
import { costOptionsSchema, type CostSettings } from './cost-options.js';
import { declarationsOf, ownTypes, possibleTypes } from './read-schema.js';
import type { RuleReader } from './rule-reader.js';
import type { ListSize } from './rules.js';
import type { Element } from './uses.js';

type Field = GraphQLField<unknown, unknown>;

/** An argument or an input field. `weight` is its own or its type's, and null if neither has one. */
export interface WeighedInput {
  readonly name: string;
  readonly type: GraphQLInputType;
  readonly weight: number | null;
  /** The same for all inputs that weigh a value alike. */
  readonly kind: string;
}

/** An argument, or a field within one, that says how many. */
interface Slice {
  readonly path: readonly string[];
  /** What it may be where the client gives none: its own default, or its part of an outer one. */
  readonly defaults: readonly unknown[];
}

/** Where a field's size comes from. */
export interface Sizing {
  readonly slicingArguments: readonly Slice[];
  readonly requiresOne: boolean;
  /** The size where no slicing argument gives one. */
  readonly unslicedSize: number;
  /** The least that a slicing argument can make it, where their meaning is only a guess. */
  readonly leastSize: number;
  /** The lists of its result that have this size too. */
  readonly sizedFields: readonly string[];
}

interface FieldCost extends Sizing {
  /** Null for an object with no `@cost` on the field, which weighs what its type does. */
  readonly weight: number | null;
  /** How many lists lie around each value. */
  readonly listDepth: number;
  /** The arguments that can weigh anything. */
  readonly weighedArguments: readonly WeighedInput[];
}

const slicingNames = ['first', 'last', 'limit'];
const connectionLists = ['edges', 'nodes'];
/** Lists such as those of `nodes(ids)` and `_entities(representations)`, which are answered item by item. */
const idsName = /^(?:ids|representations)$|(?:Ids|IDs|_ids)$/;

function listDepthOf(declared: GraphQLOutputType): number {
  const type = getNullableType(declared);
  return isListType(type) ? 1 + listDepthOf(type.ofType) : 0;
}

const slicingArgumentsOf = ({ args }: Field): Field['args'] =>
  args.filter(({ name, type }) => slicingNames.includes(name) && isLeafType(getNullableType(type)));

/** Null where the dotted path names nothing, or crosses a list. */
function findSlice(field: Field, dotted: string): Slice | null {
  const path = dotted.split('.');
  let inputs: readonly Pick<GraphQLInputField, 'name' | 'type' | 'defaultValue'>[] = field.args;
  let defaults: unknown[] = [];
  for (const step of path) {
    const input = inputs.find(({ name }) => name === step);
    if (!input) return null;
    const fromOuter = defaults.map((outer) => (outer as Record<string, unknown> | null | undefined)?.[step]);
    defaults = [...fromOuter, input.defaultValue];
    const type = getNullableType(input.type);
    inputs = isInputObjectType(type) ? Object.values(type.getFields()) : [];
  }
  return { path, defaults };
}

/** What each field and type of one schema weighs. A field is worked out when it is first selected. */
export class CostModel {
  /** Whether the option `cost` is set. Without it, only a caller with cost limits of its own is priced. */
  readonly isOn: boolean;
  readonly max: number | null;
  readonly listSize: number;
  readonly #schema: GraphQLSchema;
  readonly #reader: RuleReader;
  readonly #fields = new Map<Field, FieldCost>();
  readonly #weights = new Map<GraphQLObjectType, number>();
  readonly #inputs = new Map<GraphQLInputType, readonly WeighedInput[]>();

  constructor(schema: GraphQLSchema, reader: RuleReader, settings: CostSettings | null) {
    this.isOn = settings !== null;
    this.max = settings?.max ?? null;
    this.listSize = (settings ?? costOptionsSchema.parse({})).listSize;
    this.#schema = schema;
    this.#reader = reader;
  }

  ofType(type: GraphQLObjectType): number {
    let weight = this.#weights.get(type);
    if (weight === undefined)
      this.#weights.set(type, (weight = this.#weight(type, ...type.getInterfaces()) ?? 1));
    return weight;
  }

  ofField(parent: GraphQLObjectType, field: Field): FieldCost {
    let cost = this.#fields.get(field);
    if (!cost) this.#fields.set(field, (cost = this.#compileField(parent, field)));
    return cost;
  }

  /** The fields of an input object that can weigh anything, or null for a scalar or an enum. */
  insideOf(declared: GraphQLInputType): readonly WeighedInput[] | null {
    const type = getNamedType(declared);
    if (!isInputObjectType(type)) return null;
    const inputs =
      this.#inputs.get(type) ?? Object.values(type.getFields()).flatMap((field) => this.#weighed(field));
    this.#inputs.set(type, inputs);
    return inputs;
  }

  /** Each `@listSize` that names what is not there, or sizes nothing. */
  findMistakes(): string[] {
    return ownTypes(this.#schema)
      .filter(isObjectType)
      .flatMap((parent) =>
        Object.values(parent.getFields()).flatMap((field) => {
          const rule = this.#listSizeOf(parent, field);
          const problem = rule && this.#findProblem(field, rule);
          return problem ? `${parent.name}.${field.name}: @listSize: ${problem}` : [];
        }),
      );
  }

  #findProblem(field: Field, { slicingArguments, sizedFields }: ListSize): string | null {
    const unknown = slicingArguments.find((path) => !findSlice(field, path));
    if (unknown) return `the field has no argument "${unknown}" outside a list`;
    const lists = this.#listsIn(field).map(([, { name }]) => name);
    const absent = sizedFields.find((name) => !lists.includes(name));
    if (absent !== undefined) return `${getNamedType(field.type).name} has no list "${absent}"`;
    const sizesNothing = listDepthOf(field.type) === 0 && sizedFields.length === 0;
    return sizesNothing ? 'the field is no list; name the lists of its result in sizedFields' : null;
  }

  #compileField(parent: GraphQLObjectType, field: Field): FieldCost {
    const declarations = declarationsOf(parent, field);
    const type = getNamedType(field.type);
    const rule = this.#listSizeOf(parent, field);
    const { unslicedSize, ...sizing } = rule ? this.#declaredSizing(field, rule) : this.#guessedSizing(field);
    // A resolver that is given null or 0 may fall back on the argument's default.
    const defaults = sizing.slicingArguments
      .flatMap((slice) => slice.defaults)
      .map((value) => (typeof value === 'number' ? Math.ceil(value) : 0));
    return {
      ...sizing,
      unslicedSize: Math.max(unslicedSize, ...defaults),
      weight: this.#weight(...declarations) ?? (isLeafType(type) ? (this.#weight(type) ?? 0) : null),
      listDepth: listDepthOf(field.type),
      weighedArguments: field.args.flatMap((arg) =>
        this.#weighed(
          arg,
          declarations.map(({ args }) => args.find(({ name }) => name === arg.name)),
        ),
      ),
    };
  }

  #declaredSizing(
    field: Field,
    { assumedSize, slicingArguments, sizedFields, requiresOne }: ListSize,
  ): Sizing {
    return {
      slicingArguments: slicingArguments.flatMap((path) => findSlice(field, path) ?? []),
      requiresOne: requiresOne && slicingArguments.length > 0,
      unslicedSize: assumedSize ?? this.listSize,
      leastSize: 0,
      sizedFields,
    };
  }

  /** By the names of the field's arguments. Where they may mean something else, they can only raise its size. */
  #guessedSizing(field: Field): Sizing {
    const sizing = (args: Field['args'], isSure: boolean, sizedFields: readonly string[]): Sizing => ({
      slicingArguments: args.flatMap(({ name }) => findSlice(field, name) ?? []),
      requiresOne: false,
      unslicedSize: this.listSize,
      leastSize: isSure ? 0 : this.listSize,
      sizedFields,
    });
    const slicing = slicingArgumentsOf(field);
    if (listDepthOf(field.type) > 0) {
      const ids = field.args.filter(
        ({ name, type }) => idsName.test(name) && isListType(getNullableType(type)),
      );
      return slicing.length > 0 ? sizing(slicing, true, []) : sizing(ids, false, []);
    }
    const lists = slicing.length > 0 ? this.#listsIn(field) : [];
    if (lists.some(([, { name }]) => connectionLists.includes(name)))
      return sizing(slicing, true, connectionLists);
    // A page of another kind, such as `{ items, total }`.
    const unsized = lists.filter(
      ([type, list]) => !this.#listSizeOf(type, list) && slicingArgumentsOf(list).length === 0,
    );
    return sizing(
      slicing,
      false,
      unsized.map(([, { name }]) => name),
    );
  }

  /** The list fields of what a field returns. */
  #listsIn({ type }: Field): (readonly [GraphQLObjectType, Field])[] {
    return possibleTypes(this.#schema, type).flatMap((result) =>
      Object.values(result.getFields())
        .filter((field) => listDepthOf(field.type) > 0)
        .map((field) => [result, field] as const),
    );
  }

  /** A field's own comes before its interfaces'. */
  #listSizeOf(parent: GraphQLObjectType, field: Field): ListSize | undefined {
    return this.#reader.of(...declarationsOf(parent, field)).listSizes[0];
  }

  #weighed(
    input: Pick<GraphQLInputField, 'name' | 'type'> & Element,
    declarations: (Element | undefined)[] = [input],
  ): WeighedInput[] {
    const type = getNamedType(input.type);
    const weight = this.#weight(...declarations) ?? this.#weight(type);
    return weight || isInputObjectType(type)
      ? [{ name: input.name, type: input.type, weight, kind: `${type.name} ${weight}` }]
      : [];
  }

  /** Of several weights on one thing, the highest counts. */
  #weight(...elements: (Element | undefined)[]): number | null {
    const { weights } = this.#reader.of(...elements);
    return weights.length > 0 ? Math.max(...weights) : null;
  }
}
