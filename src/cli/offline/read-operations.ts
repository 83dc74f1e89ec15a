import {
  type DefinitionNode,
  type FragmentDefinitionNode,
  GraphQLError,
  type GraphQLSchema,
  isExecutableDefinitionNode,
  Kind,
  KnownDirectivesRule,
  type OperationDefinitionNode,
  parse,
  print,
  separateOperations,
  Source,
  specifiedRules,
  validate,
} from 'graphql';
import { parseJson, readText } from '../../server/read-text.js';
import { Failure } from '../failure.js';
import { isObject } from '../notation.js';

export interface Operations {
  readonly operations: readonly OperationDefinitionNode[];
  readonly fragments: ReadonlyMap<string, FragmentDefinitionNode>;
}

/** Clients have directives of their own, such as `@connection`, which they remove before sending. */
const rules = specifiedRules.filter((rule) => rule !== KnownDirectivesRule);

function toFailure(errors: readonly GraphQLError[]): Failure {
  const lines = errors.map(
    ({ source, locations, message }) => `${source?.name}:${locations?.[0]?.line}: ${message}`,
  );
  return new Failure([...new Set(lines)].join('\n'), 'problemsFound');
}

function readDefinitions(path: string): readonly DefinitionNode[] {
  try {
    return parse(new Source(readText(path, path), path)).definitions;
  } catch (error) {
    throw error instanceof GraphQLError ? toFailure([error]) : error;
  }
}

function indexFragments(definitions: readonly DefinitionNode[]): Map<string, FragmentDefinitionNode> {
  const fragments = new Map<string, FragmentDefinitionNode>();
  for (const fragment of definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION)) {
    const other = fragments.get(fragment.name.value);
    if (other && print(other) !== print(fragment)) {
      const message = `${other.loc?.source.name} has a different fragment named ${fragment.name.value}.`;
      throw toFailure([new GraphQLError(message, { nodes: fragment })]);
    }
    fragments.set(fragment.name.value, fragment);
  }
  return fragments;
}

/** The operations of some files, which share their fragments. Each is validated alone, as it would be sent. */
export function readOperations(schema: GraphQLSchema, paths: readonly string[]): Operations {
  // A pattern such as *.graphql may take in the schema's own file.
  const definitions = paths.flatMap(readDefinitions).filter(isExecutableDefinitionNode);
  const fragments = indexFragments(definitions);
  const operations = definitions.filter((definition) => definition.kind === Kind.OPERATION_DEFINITION);
  if (operations.length === 0) throw new Failure('The files hold no operation.', 'problemsFound');
  const errors = operations.flatMap((operation) => {
    if (!schema.getRootType(operation.operation))
      return [new GraphQLError(`The schema has no ${operation.operation} type.`, { nodes: operation })];
    const documents = separateOperations({
      kind: Kind.DOCUMENT,
      definitions: [operation, ...fragments.values()],
    });
    return Object.values(documents).flatMap((document) => validate(schema, document, rules));
  });
  if (errors.length > 0) throw toFailure(errors);
  return { operations, fragments };
}

export function readVariables(path: string | undefined): Record<string, unknown> {
  const variables = path === undefined ? {} : parseJson(readText(path, '--variables'), '--variables');
  if (!isObject(variables)) throw new Failure('--variables: must hold an object');
  return variables;
}
