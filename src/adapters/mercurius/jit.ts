import {
  type DocumentNode,
  getNamedType,
  type GraphQLSchema,
  isInputObjectType,
  Kind,
  type OperationDefinitionNode,
  OperationTypeNode,
  visit,
} from 'graphql';

const known = new WeakMap<DocumentNode, boolean>();

/** In a variable, graphql-jit gives input fields no defaults, and lets a `@oneOf` have two members. */
function isMisread(typeNames: Set<string>, schema: GraphQLSchema): boolean {
  for (const name of typeNames) {
    const type = schema.getType(name);
    if (!isInputObjectType(type)) continue;
    const fields = Object.values(type.getFields());
    if (type.isOneOf || fields.some(({ defaultValue }) => defaultValue !== undefined)) return true;
    for (const field of fields) typeNames.add(getNamedType(field.type).name);
  }
  return false;
}

/**
 * Whether the compiled form of a document runs what Keyscope has read and priced. Mercurius keeps one for a document,
 * whichever of its operations is asked for, and graphql-jit has a reading of its own for `@skip` and `@include`.
 */
export function compilesFaithfully(document: DocumentNode, schema: GraphQLSchema): boolean {
  let isFaithful = known.get(document);
  if (isFaithful === undefined) {
    const typeNames = new Set<string>();
    let hasConditions = false;
    visit(document, {
      Directive: ({ name }) => void (hasConditions ||= name.value === 'skip' || name.value === 'include'),
      NamedType: ({ name }) => void typeNames.add(name.value),
    });
    const operations = document.definitions.filter(({ kind }) => kind === Kind.OPERATION_DEFINITION);
    isFaithful = operations.length === 1 && !hasConditions && !isMisread(typeNames, schema);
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
