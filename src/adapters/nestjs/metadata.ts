/** What Nest knows of the host's classes. It publishes neither store, but keeps both on the global object. */
import '@nestjs/graphql';
import 'reflect-metadata';
import { KeyscopeError } from '../../errors.js';
import { type Class, lineage } from '../type-graphql/metadata.js';

export interface TypeDefinition {
  readonly name: string;
  readonly target: Class;
  readonly interfaces?: unknown;
  readonly properties?: readonly { name: string; schemaName: string }[];
}

interface Listed<Item> {
  getAll(): Item[];
  getByName(name: string): Item[];
}

interface ClassMetadata {
  readonly objectType?: TypeDefinition;
  readonly interface?: TypeDefinition;
  readonly inputType?: TypeDefinition;
  readonly argumentType?: TypeDefinition;
  readonly params: Listed<{ kind: string; typeFn: () => unknown }>;
  readonly classDirectives: Listed<{ sdl: string }>;
  readonly fieldDirectives: Listed<{ sdl: string; fieldName: string }>;
  readonly classExtensions: Listed<{ value: Record<string, unknown> }>;
  readonly fieldExtensions: Listed<{ value: Record<string, unknown>; fieldName: string }>;
}

const { GqlTypeMetadataStorage: types, GqlLazyMetadataStorageHost: lazy } = globalThis as unknown as {
  GqlTypeMetadataStorage: {
    metadataByTargetCollection: { get(target: Class): ClassMetadata };
    getObjectTypesMetadata(): TypeDefinition[];
    getInterfacesMetadata(): TypeDefinition[];
    getInputTypesMetadata(): TypeDefinition[];
    getArgumentsMetadata(): TypeDefinition[];
  };
  GqlLazyMetadataStorageHost: {
    load: (targets: Class[], options?: { skipFieldLazyMetadata: boolean }) => void;
    store: (target: Class, loader?: unknown, options?: { isField?: boolean }) => void;
  };
};
if (!types?.metadataByTargetCollection || !lazy)
  throw new KeyscopeError('INVALID_CONFIGURATION', 'keyscope/nestjs needs @nestjs/graphql 13.');

const load = lazy.load.bind(lazy);
const store = lazy.store.bind(lazy);
const mappedFrom = new WeakMap<Class, Class[]>();
let beingMapped: Class[] = [];

// `PickType` and its kin keep no link to their sources. They alone load a class in this way, and then declare the copy's fields.
lazy.load = (targets, options) => {
  load(targets, options);
  if (options?.skipFieldLazyMetadata) beingMapped.push(...targets);
};
lazy.store = (target, loader, options) => {
  if (options?.isField && beingMapped.length > 0) {
    mappedFrom.set(target, beingMapped);
    beingMapped = [];
  }
  store(target, loader, options);
};

/** For a schema-first app, in which Nest never reads `@Directive` and `@Extensions`. */
export function loadDecorators(): void {
  load([], { skipFieldLazyMetadata: true });
}

export function metadataOf(target: Class): ClassMetadata {
  return types.metadataByTargetCollection.get(target);
}

export const outputTypes = (): TypeDefinition[] => [
  ...types.getObjectTypesMetadata(),
  ...types.getInterfacesMetadata(),
];
export const inputTypes = (): TypeDefinition[] => types.getInputTypesMetadata();
export const argumentTypes = (): TypeDefinition[] => types.getArgumentsMetadata();

/** A class, its superclasses and the classes that any of them was mapped from, nearest first. */
export function ancestry(target: unknown): Class[] {
  return [...new Set(lineage(target).flatMap((it) => [it, ...(mappedFrom.get(it) ?? []).flatMap(ancestry)]))];
}

/** The members of these classes that stand for a field. */
export function membersFor(classes: Class[], fieldName: string): string[] {
  const properties = classes.flatMap((it) => {
    const { objectType, interface: interfaceType, inputType, argumentType } = metadataOf(it);
    return [objectType, interfaceType, inputType, argumentType].flatMap((type) => type?.properties ?? []);
  });
  const members = properties.filter((it) => it.schemaName === fieldName).map((it) => it.name);
  return members.length > 0 ? [...new Set(members)] : [fieldName];
}

/** A method that resolves a field. */
export interface Handler {
  readonly target: Class;
  readonly method: string;
  readonly typeName: string;
  readonly fieldName: string;
}

const read = (key: string, target: object): unknown => Reflect.getMetadata(key, target);

export function methodsOf(target: Class): [string, object][] {
  return Object.entries(Object.getOwnPropertyDescriptors(target.prototype as object)).flatMap(
    ([name, { value }]) =>
      typeof value === 'function' && name !== 'constructor'
        ? [[name, value as object] as [string, object]]
        : [],
  );
}

/** With the methods that it overrides, whose fields stay in the schema. */
export function handlersOf(target: Class): Handler[] {
  return lineage(target)
    .flatMap(methodsOf)
    .flatMap(([method, code]) => {
      const typeName = read('graphql:resolver_type', code) ?? read('graphql:resolver_type', target);
      const isRoot = typeName === 'Query' || typeName === 'Mutation' || typeName === 'Subscription';
      if (typeof typeName !== 'string' || !(isRoot || read('graphql:resolve_property', code))) return [];
      return {
        target,
        method,
        typeName,
        fieldName: (read('graphql:resolver_name', code) as string | undefined) ?? method,
      };
    });
}

export function isResolverClass(target: Class): boolean {
  const isMarked = (code: object): boolean => Reflect.hasMetadata('graphql:resolver_name', code);
  return isMarked(target) || methodsOf(target).some(([, code]) => isMarked(code));
}

/** Each `@Args` of a method: its place, the name in `@Args('name')`, and the class that its parameter is declared as. */
function argsParameters(target: Class, method: string): { index: number; name: unknown; type: unknown }[] {
  const params = (Reflect.getMetadata('__routeArguments__', target, method) ?? {}) as Record<
    string,
    { index: number; data?: unknown }
  >;
  const types = (Reflect.getMetadata('design:paramtypes', target.prototype as object, method) ??
    []) as unknown[];
  const argsKind = 3;
  return Object.entries(params)
    .filter(([key]) => key.startsWith(`${argsKind}:`))
    .map(([, { index, data }]) => ({ index, name: data, type: types[index] }));
}

export function argumentNameAt(target: Class, method: string, index: number): string | undefined {
  const name = argsParameters(target, method).find((it) => it.index === index)?.name;
  return typeof name === 'string' ? name : undefined;
}

/** The classes that hold all of a method's arguments. In a schema-first app, only its parameters' types tell. */
export function argumentClassesOf(target: Class, method: string): unknown[] {
  const loaded = metadataOf(target).params.getByName(method);
  if (loaded.length > 0) return loaded.flatMap((param) => (param.kind === 'args' ? [param.typeFn()] : []));
  return argsParameters(target, method).flatMap(({ name, type }) => (typeof name === 'string' ? [] : [type]));
}

/** The classes that a method's single arguments are declared as, whatever the schema calls their types. */
export function inputClassesOf(target: Class, method: string): unknown[] {
  return argsParameters(target, method).flatMap(({ name, type }) => (typeof name === 'string' ? [type] : []));
}
