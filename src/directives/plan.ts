import type { GraphQLField, GraphQLObjectType, GraphQLSchema } from 'graphql';
import type { Requirement } from '../access/requirement.js';
import type { CostModel } from './cost-model.js';
import type { FieldSet } from './field-sets.js';
import type { Notation } from './notation.js';
import type { IdRule, Rules, ViaRule } from './rules.js';

export interface GuardOptions {
  /** Whatever would leave a hole fails the build, and a key may name only known resource types. */
  strict?: boolean;
  /** What a root field with no rule gets: it needs a key (the default), fails the build, or is open. */
  unannotated?: 'authenticated' | 'error' | 'public';
  /** A denied field of a query is null (the default), or refuses the whole query, or is only reported. */
  onDenied?: 'null' | 'reject' | 'log';
  /** Who may introspect: any valid key (the default), anyone, or nobody. `scoped` shows each key only what it can use. */
  introspection?: 'authenticated' | 'public' | 'off' | 'scoped';
}

/** The rules of an object type and its interfaces. They are enforced by each field that can return it. */
export interface TypeGuard {
  readonly coordinate: string;
  readonly type: GraphQLObjectType;
  readonly requirements: readonly Requirement[];
  readonly byField: readonly IdRule[];
  /** For a connection's edge whose node can be hidden: the coordinate of its `node`. The edge is hidden with it. */
  readonly node: string | null;
  /** For a federated entity: the names in its keys, the keys, and what each field's `@requires` names. */
  readonly keyFields: readonly string[];
  readonly keys: readonly FieldSet[];
  readonly requires: ReadonlyMap<string, FieldSet>;
}

/** An argument or input field with a rule on it, or on something inside it. */
export interface InputGuard {
  readonly coordinate: string;
  readonly name: string;
  readonly defaultValue: unknown;
  readonly requirements: readonly Requirement[];
  readonly inner: readonly InputGuard[];
}

/** The guards inside each input type that has any, at any depth. Recursive types share their lists. */
export type InputGuards = ReadonlyMap<string, readonly InputGuard[]>;

/** Everything that applies to one field of one object type. */
export interface FieldGuard {
  readonly coordinate: string;
  /** As the host defined it, with its own resolver. */
  readonly field: GraphQLField<unknown, unknown>;
  readonly parent: GraphQLObjectType;
  /** For a root field: whether it has a rule, is marked public, or has neither. */
  readonly root: 'guarded' | 'public' | 'unannotated' | null;
  readonly isManagement: boolean;
  /** Whether a rule, or `@public`, stands on the field itself and not only on its type. */
  readonly hasOwnRule: boolean;
  readonly requirements: readonly Requirement[];
  readonly byArg: readonly IdRule[];
  readonly byVia: readonly ViaRule[];
  /** Checked on the object that has the field, and on the objects that it returns. */
  readonly byParent: readonly IdRule[];
  readonly byResult: readonly IdRule[];
  readonly inputs: readonly InputGuard[];
  /** Every type that the field can return, or none if nothing is checked on them. */
  readonly resultTypes: readonly TypeGuard[];
  /** The argument whose ids it answers place by place, so that a hidden object leaves a null. */
  readonly idsArgument: string | null;
  readonly limits: Rules['limits'];
  readonly credits: number | null;
}

/** A schema's rules, compiled once. Lookups go by name, so they hold for a copy of the schema too. */
export interface Plan {
  readonly schema: GraphQLSchema;
  readonly options: Required<GuardOptions>;
  readonly notation: Notation;
  /** By `Type.field`. A field with no rule has no entry. */
  readonly fields: ReadonlyMap<string, FieldGuard>;
  /** By name, for every object type. */
  readonly types: ReadonlyMap<string, TypeGuard>;
  readonly inputs: InputGuards;
  readonly costs: CostModel;
  /** The root types whose `__typename` needs no key. */
  readonly openRoots: ReadonlySet<string>;
  /** The object types from which a field with `@credits` or `@rateLimit` can be reached. */
  readonly pricedTypes: ReadonlySet<string>;
  /** Whether any rule goes by `field`. */
  readonly readsObjects: boolean;
  /** Those that the rules name. */
  readonly resourceTypes: ReadonlySet<string>;
  /** What `strict` would refuse, and what it would not. */
  readonly holes: readonly string[];
  readonly warnings: readonly string[];
}

/** A plan before its mistakes have been looked for. */
export type DraftPlan = Omit<Plan, 'holes' | 'warnings'>;

export function isEntitiesField({ root, field }: Pick<FieldGuard, 'root' | 'field'>): boolean {
  return root !== null && field.name === '_entities' && field.args[0]?.name === 'representations';
}

/** Every rule that an object of one type must pass when this field returns it. */
export function resultRules(guard: FieldGuard, type: TypeGuard): IdRule[] {
  return [...type.byField, ...guard.byResult];
}

/** The id rules that stand on a field itself, or on its type by `arg`. */
export function idRulesOf({ byArg, byVia, byParent, byResult }: FieldGuard): IdRule[] {
  return [...byArg, ...byVia, ...byParent, ...byResult];
}
