import {
  getNamedType,
  type GraphQLArgument,
  type GraphQLInterfaceType,
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLSchema,
  isInterfaceType,
  isObjectType,
  isRequiredArgument,
} from 'graphql';
import { addUntilStable } from '../../directives/until-stable.js';
import { type Field, type Usable } from './usable.js';

export type Composite = GraphQLObjectType | GraphQLInterfaceType;
/** Fields, each with the arguments that it keeps. */
export type Shown = ReadonlyMap<Field, readonly GraphQLArgument[]>;

/** The objects that the caller can come to from the roots, with their usable fields. */
function reachObjects(schema: GraphQLSchema, usable: Usable): Map<GraphQLObjectType, Shown> {
  const roots = [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()];
  const reached = new Set(roots.flatMap((root) => root ?? []));
  const returned = new Set<GraphQLNamedType>();
  const objects = new Map<GraphQLObjectType, Shown>();
  for (const type of reached) {
    const fields = usable.fieldsOf(type);
    if (fields.length > 0)
      objects.set(type, new Map(fields.map((field) => [field, usable.argumentsOf(type, field)])));
    for (const field of fields) {
      if (returned.has(getNamedType(field.type))) continue;
      returned.add(getNamedType(field.type));
      for (const result of usable.resultsOf(field.type)) reached.add(result);
    }
  }
  return objects;
}

/**
 * What one caller's schema holds. An interface keeps what all of its remaining types keep. One that is left with no
 * field has no entry, and is shown as a union of those types.
 */
export function findContents(schema: GraphQLSchema, usable: Usable): Map<Composite, Shown> {
  const objects = reachObjects(schema, usable);
  const interfaces = new Set([...objects.keys()].flatMap((type) => type.getInterfaces()));
  const implementersOf = (face: GraphQLInterfaceType): Composite[] => {
    const { objects: allObjects, interfaces: allInterfaces } = schema.getImplementations(face);
    return [
      ...allObjects.filter((type) => objects.has(type)),
      ...allInterfaces.filter((type) => interfaces.has(type)),
    ];
  };

  const lost = new Set<Field>();
  const fieldsOf = (face: GraphQLInterfaceType): Field[] =>
    Object.values(face.getFields()).filter((field) => !lost.has(field));
  const argumentsOf = (face: GraphQLInterfaceType, field: Field): GraphQLArgument[] =>
    field.args.filter(({ name }) =>
      implementersOf(face)
        .filter(isObjectType)
        .every((type) =>
          objects
            .get(type)
            ?.get(type.getFields()[field.name] as Field)
            ?.some((arg) => arg.name === name),
        ),
    );

  /** Whether a type's version of a field no longer fits the interface's. */
  const misfits = (type: Composite, field: Field, kept: readonly string[]): boolean => {
    const own = type.getFields()[field.name] as Field;
    if (isObjectType(type) ? !objects.get(type)?.has(own) : lost.has(own)) return true;
    if ([...own.args, ...field.args].some((arg) => isRequiredArgument(arg) && !kept.includes(arg.name)))
      return true;
    // An interface is no member of the union that another has become.
    const [narrow, wide] = [getNamedType(own.type), getNamedType(field.type)];
    return narrow !== wide && isInterfaceType(narrow) && isInterfaceType(wide) && fieldsOf(wide).length === 0;
  };
  const owners = new Map(
    [...interfaces].flatMap((face) => fieldsOf(face).map((field) => [field, face] as const)),
  );
  addUntilStable([...owners.keys()], lost, (field) => {
    const face = owners.get(field) as GraphQLInterfaceType;
    const kept = argumentsOf(face, field).map(({ name }) => name);
    return implementersOf(face).some((type) => misfits(type, field, kept));
  });

  const contents = new Map<Composite, Shown>(objects);
  for (const face of interfaces) {
    const fields = fieldsOf(face);
    if (fields.length > 0)
      contents.set(face, new Map(fields.map((field) => [field, argumentsOf(face, field)])));
  }
  return contents;
}
