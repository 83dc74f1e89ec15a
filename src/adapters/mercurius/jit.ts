import {
  type DocumentNode,
  getNamedType,
  type GraphQLInputField,
  type GraphQLNamedType,
  type GraphQLSchema,
  isInputObjectType,
  Kind,
  type OperationDefinitionNode,
  OperationTypeNode,
  visit,
} from 'graphql';

const known = new WeakMap<DocumentNode, boolean>();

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

/**
 * Whether the compiled form of a document runs what Keyscope has read and priced. Mercurius keeps one for a document,
 * whichever of its operations is asked for. graphql-jit has a reading of its own for `@skip` and `@include`, and for a
 * variable inside a literal: it passes an omitted one as null, which would clear a setting or pass an input's guard.
 */
export function compilesFaithfully(document: DocumentNode, schema: GraphQLSchema): boolean {
  let isFaithful = known.get(document);
  if (isFaithful === undefined) {
    isFaithful = document.definitions.filter(({ kind }) => kind === Kind.OPERATION_DEFINITION).length === 1;
    const demand = (condition: boolean): void => void (isFaithful &&= condition);
    visit(document, {
      Directive: ({ name }) => demand(name.value !== 'skip' && name.value !== 'include'),
      NamedType: ({ name }) => demand(!isMisread(schema.getType(name.value))),
      ObjectField: ({ value }) => demand(value.kind !== Kind.VARIABLE),
      ListValue: ({ values }) => demand(values.every(({ kind }) => kind !== Kind.VARIABLE)),
    });
    known.set(document, isFaithful);
  }
  return isFaithful;
}

/**
 * Runs in place of a refused operation, and selects nothing. Mercurius compiles a document on one request alone, so a
 * hook that threw on that one would leave it uncompiled for every caller.
 */
export function emptied({ kind, name }: OperationDefinitionNode): DocumentNode {
  const selectionSet = { kind: Kind.SELECTION_SET, selections: [] } as const;
  return {
    kind: Kind.DOCUMENT,
    definitions: [{ kind, name, operation: OperationTypeNode.QUERY, selectionSet }],
  };
}
