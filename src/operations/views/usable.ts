import {
  getNamedType,
  type GraphQLArgument,
  type GraphQLField,
  type GraphQLInputField,
  type GraphQLInputObjectType,
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLOutputType,
  isInputObjectType,
  isLeafType,
  isRequiredArgument,
  isRequiredInputField,
} from 'graphql';
import type { Grant } from '../../access/grant.js';
import type { Requirement } from '../../access/requirement.js';
import { anyCovers } from '../../access/scopes.js';
import type { InputGuard, Plan } from '../../directives/plan.js';
import { ownTypes, possibleTypes } from '../../directives/read-schema.js';
import { addUntilStable } from '../../directives/until-stable.js';
import { findMet } from '../scope-rules.js';

export type Field = GraphQLField<unknown, unknown>;

/**
 * The objects, inputs and fields that one caller's scopes and `allowedFields` let it use. A valid schema has no empty
 * type, so a type that has nothing usable is lost too, and with it whatever cannot do without that type.
 */
export class Usable {
  readonly #plan: Plan;
  readonly #grant: Grant;
  readonly #lostInputs = new Set<GraphQLInputObjectType>();
  readonly #lostObjects = new Set<GraphQLObjectType>();

  constructor(plan: Plan, grant: Grant) {
    this.#plan = plan;
    this.#grant = grant;
    addUntilStable(ownTypes(plan.schema).filter(isInputObjectType), this.#lostInputs, (type) => {
      const usable = this.inputFieldsOf(type);
      const required = Object.values(type.getFields()).filter(isRequiredInputField);
      return usable.length === 0 || required.some((field) => !usable.includes(field));
    });
    const guards = [...plan.types.values()];
    for (const guard of guards) if (!this.#meets(guard)) this.#lostObjects.add(guard.type);
    addUntilStable(
      guards.map(({ type }) => type),
      this.#lostObjects,
      (type) => !Object.values(type.getFields()).some((field) => this.#isUsable(type, field)),
    );
  }

  fieldsOf(type: GraphQLObjectType): Field[] {
    return Object.values(type.getFields()).filter((field) => this.#isUsable(type, field));
  }

  argumentsOf(type: GraphQLObjectType, field: Field): readonly GraphQLArgument[] {
    return this.among(field.args, this.#plan.fields.get(`${type.name}.${field.name}`)?.inputs);
  }

  inputFieldsOf(type: GraphQLInputObjectType): readonly GraphQLInputField[] {
    return this.among(Object.values(type.getFields()), this.#plan.inputs.get(type.name));
  }

  /** The object types that the caller can get from a field of this type. */
  resultsOf(type: GraphQLOutputType): GraphQLObjectType[] {
    return possibleTypes(this.#plan.schema, type).filter((result) => !this.#lostObjects.has(result));
  }

  /** Those of some arguments or input fields that the caller can give. */
  among<Input extends GraphQLArgument | GraphQLInputField>(
    inputs: readonly Input[],
    guards: readonly InputGuard[] = [],
  ): Input[] {
    const isLost = (type: GraphQLNamedType): boolean => this.#lostInputs.has(type as GraphQLInputObjectType);
    return inputs.filter(
      ({ name, type }) =>
        !isLost(getNamedType(type)) && this.#meets(guards.find((guard) => guard.name === name)),
    );
  }

  #isUsable(parent: GraphQLObjectType, field: Field): boolean {
    const guard = this.#plan.fields.get(`${parent.name}.${field.name}`);
    if (!this.#meets(guard) || (guard?.root && !anyCovers(this.#grant.fields, guard.coordinate)))
      return false;
    const required = field.args.filter(isRequiredArgument);
    if (this.among(required, guard?.inputs).length < required.length) return false;
    return isLeafType(getNamedType(field.type)) || this.resultsOf(field.type).length > 0;
  }

  #meets(guard: { readonly requirements: readonly Requirement[] } | undefined): boolean {
    return guard?.requirements.every((requirement) => findMet(this.#grant, requirement)) ?? true;
  }
}
