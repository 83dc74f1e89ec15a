import type { ApolloServerPlugin, GraphQLRequestListener } from '@apollo/server';
import { type DocumentNode, GraphQLError, Kind, parse, type SelectionSetNode, visit } from 'graphql';
import { LRUCache } from 'lru-cache';
import { maxLocatedLength } from '../requests/client-errors.js';
import type { ServerSettings } from './settings.js';

type Limits = ServerSettings['limits'];

/** A selection set with its fragments written out. */
interface Size {
  depth: number;
  aliases: number;
  selections: number;
  /** Those under `__schema`, each of which is answered for every type or field that there is. */
  schemaSelections: number;
}

const emptySize = (): Size => ({ depth: 0, aliases: 0, selections: 0, schemaSelections: 0 });

/** Over four times the standard introspection query. */
const maxSchemaSelections = 1000;

/** Validation compares every two fields that share a name, and every two fragments, before any of them runs. */
const maxComparisons = 100_000;
const longDocumentLength = 2048;

function fragmentsOf(document: DocumentNode): Map<string, SelectionSetNode> {
  return new Map(
    document.definitions.flatMap((node) =>
      node.kind === Kind.FRAGMENT_DEFINITION ? [[node.name.value, node.selectionSet] as const] : [],
    ),
  );
}

function measurer(document: DocumentNode, limits: Limits): (set: SelectionSetNode) => Size {
  const fragments = fragmentsOf(document);
  const known = new Map<SelectionSetNode, Size>();
  const measure = (set: SelectionSetNode): Size => {
    const size = known.get(set) ?? emptySize();
    // A cycle of fragments meets its own unfinished size here, and validation refuses it later.
    if (known.has(set)) return size;
    known.set(set, size);
    const counted = new Set<SelectionSetNode>();
    for (const node of set.selections) {
      const innerSet =
        node.kind === Kind.FRAGMENT_SPREAD ? fragments.get(node.name.value) : node.selectionSet;
      const inner = innerSet ? measure(innerSet) : emptySize();
      const isField = node.kind === Kind.FIELD;
      // Introspection is deep by nature, so its size is held to the token limit instead.
      const isIntrospection = isField && (node.name.value === '__schema' || node.name.value === '__type');
      if (isIntrospection && inner.selections > limits.tokens) {
        throw limitError(`The introspection is too large: the limit is ${limits.tokens} selections.`);
      }
      const depth = isIntrospection ? 0 : inner.depth;
      size.depth = Math.max(size.depth, depth + Number(isField));
      size.selections += 1 + inner.selections;
      size.schemaSelections +=
        isField && node.name.value === '__schema' ? inner.selections : inner.schemaSelections;
      size.aliases +=
        Number(isField && node.alias !== undefined) + (innerSet && counted.has(innerSet) ? 0 : inner.aliases);
      if (innerSet) counted.add(innerSet);
    }
    return size;
  };
  return measure;
}

/** About how many pairs validation will compare. It stops counting once there are too many. */
function countComparisons(document: DocumentNode): number {
  const fragments = fragmentsOf(document);
  const pending = document.definitions.flatMap((node) =>
    'selectionSet' in node ? [[node.selectionSet]] : [],
  );
  const seen = new Set<string>();
  let count = 0;
  for (const group of pending) {
    const sets = new Set(group);
    const fields = new Map<string, { repeats: number; inner: SelectionSetNode[] }>();
    for (const { selections } of sets) {
      let spreads = 0;
      for (const node of selections) {
        count++;
        if (node.kind !== Kind.FIELD) {
          const inner =
            node.kind === Kind.FRAGMENT_SPREAD ? fragments.get(node.name.value) : node.selectionSet;
          if (inner && !sets.has(inner)) {
            sets.add(inner);
            count += spreads++;
          }
          continue;
        }
        const field = fields.get((node.alias ?? node.name).value) ?? { repeats: 0, inner: [] };
        fields.set((node.alias ?? node.name).value, field);
        // Arguments are printed for each comparison, so long ones weigh more.
        const argumentsLength =
          (node.arguments?.at(-1)?.loc?.end ?? 0) - (node.arguments?.[0]?.loc?.start ?? 0);
        count += field.repeats++ * (1 + argumentsLength / 2);
        if (node.selectionSet) field.inner.push(node.selectionSet);
      }
    }
    if (count > maxComparisons) break;
    for (const { inner } of fields.values()) {
      const name = inner.map(({ loc }) => loc?.start).join();
      if (inner.length === 0 || seen.has(name)) continue;
      seen.add(name);
      pending.push(inner);
    }
  }
  return count;
}

function findProblem(query: string, limits: Limits): string | null {
  const tooDeep = `The document is too deep: the limit is a depth of ${limits.depth}.`;
  try {
    const document = parse(query, { maxTokens: limits.tokens });
    const measure = measurer(document, limits);
    const sizes = document.definitions.flatMap((node) =>
      node.kind === Kind.OPERATION_DEFINITION ? measure(node.selectionSet) : [],
    );
    if (sizes.some(({ depth }) => depth > limits.depth)) return tooDeep;
    if (sizes.some(({ aliases }) => aliases > limits.aliases))
      return `The document has too many aliases: the limit is ${limits.aliases}.`;
    if (sizes.some(({ schemaSelections }) => schemaSelections > maxSchemaSelections))
      return `The introspection is too large: the limit is ${maxSchemaSelections} selections under __schema.`;
    return countComparisons(document) > maxComparisons
      ? `The document repeats fields or fragments too often: the limit is ${maxComparisons} pairs to compare.`
      : null;
  } catch (error) {
    if (!(error instanceof GraphQLError)) return tooDeep;
    if (error.extensions.code) return error.message;
    // Any other syntax error is for the executor to report, in its usual words.
    return error.message.includes('Parsing aborted')
      ? `The document is too long: the limit is ${limits.tokens} tokens.`
      : null;
  }
}

export const introspects = /__(?:schema|type)\b/;

/** Checks documents before they are validated, which can itself be made to take seconds. */
export class DocumentCheck {
  readonly #limits: Limits;
  readonly #passed = new LRUCache<string, true>({
    maxSize: 8_000_000,
    sizeCalculation: (_, query) => query.length + 200,
  });

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** Whether it should wait for a turn: it is long and has not been seen, or it introspects. */
  isCostly(query: unknown): boolean {
    if (typeof query !== 'string') return false;
    return (query.length > longDocumentLength && !this.#passed.has(query)) || introspects.test(query);
  }

  findError(query: unknown): GraphQLError | null {
    if (typeof query !== 'string' || this.#passed.get(query)) return null;
    const problem = findProblem(query, this.#limits);
    if (problem) return limitError(problem);
    this.#passed.set(query, true);
    return null;
  }
}

export function limitError(message: string): GraphQLError {
  return new GraphQLError(message, { extensions: { code: 'LIMIT_EXCEEDED' } });
}

const notListening = Promise.resolve();

const dropping = Promise.resolve<GraphQLRequestListener<object>>({
  validationDidStart({ source, document }) {
    if (source.length > maxLocatedLength)
      visit(document, { enter: (node) => void Object.assign(node, { loc: undefined }) });
    return notListening;
  },
});

export const dropCostlyLocations: ApolloServerPlugin = {
  requestDidStart: ({ request: { query } }) =>
    query && query.length <= maxLocatedLength ? notListening : dropping,
};
