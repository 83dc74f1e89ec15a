import type { getMetadataStorage } from 'type-graphql';

// type-graphql exports none of these types by name.
export type Storage = ReturnType<typeof getMetadataStorage>;
export type BuildOptions = Parameters<Storage['build']>[0];
export type TypeDefinition = Storage['inputTypes'][number] & { interfaceClasses?: Class[] | undefined };
export type FieldDefinition = Storage['fields'][number];
export type RootHandler = Storage['queries'][number];
export type Param = Storage['params'][number];
export type Directive = Storage['classDirectives'][number]['directive'];
export type Class = FieldDefinition['target'];

/** A class and its superclasses, nearest first. */
export function lineage(target: unknown): Class[] {
  if (typeof target !== 'function' || !target.prototype) return [];
  return [target, ...lineage(Object.getPrototypeOf(target))];
}

export function definitionOf<T extends { target: Class }>(definitions: T[], target: unknown): T | undefined {
  return definitions.find((it) => it.target === target);
}

export function outputType(storage: Storage, target: Class): TypeDefinition | undefined {
  return storage.objectTypesCache.get(target) ?? storage.interfaceTypesCache.get(target);
}

/** A type's lineage, then the interfaces that any of those classes implements. */
export function ancestry(storage: Storage, target: Class): Class[] {
  const classes = lineage(target);
  const interfaces = classes.flatMap((it) => outputType(storage, it)?.interfaceClasses ?? []);
  return [...new Set([...classes, ...interfaces.flatMap((it) => ancestry(storage, it))])];
}

export function rootHandlers(storage: Storage): RootHandler[] {
  return [...storage.queries, ...storage.mutations, ...storage.subscriptions];
}

/** The single GraphQL argument that a parameter stands for, if it does. */
export function argumentOf(param: Param): Extract<Param, { kind: 'arg' }> | undefined {
  if (param.kind === 'custom') return param.options.arg;
  return param.kind === 'arg' ? param : undefined;
}
