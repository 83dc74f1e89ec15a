import { type ConstDirectiveNode, type GraphQLSchema, valueFromASTUntyped } from 'graphql';

type Node = { readonly directives?: readonly ConstDirectiveNode[] | undefined } | null | undefined;

/** Anything in a schema that can carry a directive. */
export interface Element {
  readonly astNode?: Node;
  readonly extensionASTNodes?: readonly Node[];
  readonly extensions?: Readonly<Record<string, unknown>> | null;
}

export interface Use {
  readonly name: string;
  readonly args: unknown;
}

/** Marks the management API's root fields in their `extensions`. */
export const managementMark = 'keyscopeManagement';

/** Under this name in an element's `extensions`, a schema builder's adapter says what hole it leaves. */
export const holeMark = 'keyscopeHole';

/** A comment after the text that a decorator hands to its schema builder. It tells the use from a host's own `@auth`. */
export const decoratorMark = ' # keyscope';

const decorated = new WeakSet<Use>();

/** Whether one of Keyscope's decorators made it. They know no prefix. */
export const isFromDecorator = (use: Use): boolean => decorated.has(use);

function fromNode({ name, arguments: args = [], loc }: ConstDirectiveNode): Use {
  const use = {
    name: name.value,
    args: Object.fromEntries(args.map((arg) => [arg.name.value, valueFromASTUntyped(arg.value)])),
  };
  if (loc?.source.body.startsWith(decoratorMark, loc.end)) decorated.add(use);
  return use;
}

/** Pothos writes a list of uses; graphql-tools' convention is a map from a name to one use or several. */
export function fromExtensions(directives: unknown): Use[] {
  if (Array.isArray(directives)) {
    // What stands beside `args` is judged as an argument. Dropped, it would leave an `auth` that any key passes.
    return (directives as Use[]).map(({ name, args, ...beside }) => ({
      name,
      args: Object.keys(beside).length > 0 ? { ...beside, ...(args as object) } : (args ?? {}),
    }));
  }
  if (typeof directives !== 'object' || directives === null) return [];
  return Object.entries(directives).flatMap(([name, uses]) =>
    // An empty list or an absent value goes on as it is, to be refused: it may have been meant as a use, or as none.
    (Array.isArray(uses) && uses.length > 0 ? uses : [uses]).map((args: unknown) => ({ name, args })),
  );
}

/**
 * Every directive on an element, with its arguments as written. `getDirectives` from graphql-tools would skip a
 * directive that the schema does not define and an argument that it does not know: the very mistakes to report.
 */
export function usesOn(element: Element): Use[] {
  const nodes = [element.astNode, ...(element.extensionASTNodes ?? [])];
  const uses = [
    ...nodes.flatMap((node) => node?.directives?.map(fromNode) ?? []),
    ...fromExtensions(element.extensions?.directives),
  ];
  if (uses.length < 2) return uses;
  // Some builders write a use both ways. Of two that are alike, a decorator's is the one to keep.
  const ordered = [...uses, ...uses.filter(isFromDecorator)];
  return [...new Map(ordered.map((use) => [JSON.stringify(use), use])).values()];
}

const federationDirectives = [
  'requiresScopes',
  'authenticated',
  'policy',
  'key',
  'requires',
  'cost',
  'listSize',
];

/** From the names that `@link` gives federation's directives in this schema to their own. */
export function federationNames(schema: GraphQLSchema): Map<string, string> {
  const names = new Map(federationDirectives.map((name) => [`federation__${name}`, name]));
  for (const { name, args } of usesOn(schema)) {
    const link = args as { url?: unknown; as?: unknown; import?: unknown };
    if (name !== 'link' || !String(link.url).includes('/federation/')) continue;
    for (const own of federationDirectives) {
      if (typeof link.as === 'string') names.set(`${link.as}__${own}`, own);
      for (const item of [link.import ?? []].flat() as { name?: unknown; as?: unknown }[]) {
        if (item.name === `@${own}` && typeof item.as === 'string') names.set(item.as.slice(1), own);
      }
    }
  }
  return names;
}
