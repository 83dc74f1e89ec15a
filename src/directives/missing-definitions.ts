import { type DefinitionNode, type DocumentNode, Kind, parse, visit } from 'graphql';
import { costTypeDefs } from './cost-rules.js';
import { typeDefsUnder } from './type-defs.js';

const nameOf = (definition: DefinitionNode): string | null =>
  definition.kind === Kind.DIRECTIVE_DEFINITION ? definition.name.value : null;

/** The definitions that some SDL lacks: those of Keyscope's directives and, where it uses them, of the two for cost. */
export function missingDefinitions(document: DocumentNode, prefix: string | undefined): DefinitionNode[] {
  const defined = document.definitions.map(nameOf);
  const used = new Set<string | null>();
  visit(document, { Directive: ({ name }) => void used.add(name.value) });
  return [
    ...parse(typeDefsUnder(prefix)).definitions,
    ...parse(costTypeDefs).definitions.filter((definition) => used.has(nameOf(definition))),
  ].filter((definition) => !defined.includes(nameOf(definition)));
}
