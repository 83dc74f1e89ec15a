import {
  getNamedType,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLSchema,
  isLeafType,
  isObjectType,
} from 'graphql';
import { anyKey, type Requirement } from '../access/requirement.js';
import { KeyscopeError } from '../errors.js';
import { compileInputs, toInputGuard } from './compile-inputs.js';
import { CostModel } from './cost-model.js';
import { findHoles } from './holes.js';
import { findMistakes } from './mistakes.js';
import type { Notation } from './notation.js';
import {
  type FieldGuard,
  type GuardOptions,
  idRulesOf,
  type InputGuards,
  type Plan,
  type TypeGuard,
} from './plan.js';
import { declarationsOf, isRootType, ownTypes, possibleTypes, readSchema } from './read-schema.js';
import { idsArgumentOf, nodeFieldOf } from './relay.js';
import type { RuleReader } from './rule-reader.js';
import { type Findings, hasAccessRule, type IdRule, type Rules } from './rules.js';
import { managementMark } from './uses.js';
import { addUntilStable } from './until-stable.js';

interface Compilation {
  readonly schema: GraphQLSchema;
  readonly options: Required<GuardOptions>;
  readonly notation: Notation;
  readonly reader: RuleReader;
  readonly inputs: InputGuards;
  readonly types: ReadonlyMap<string, TypeGuard>;
  readonly findings: Findings;
}

const by = (source: IdRule['by'], rules: readonly IdRule[]): IdRule[] =>
  rules.filter((rule) => rule.by === source);

function typeRules(reader: RuleReader, type: GraphQLObjectType): Rules {
  return reader.of(type, ...type.getInterfaces());
}

/** What an edge gets from its node: the scopes that every node needs, and whether each has to be looked at. */
function edgePart(
  schema: GraphQLSchema,
  reader: RuleReader,
  type: GraphQLObjectType,
): Pick<TypeGuard, 'requirements' | 'node'> {
  const field = isRootType(schema, type) ? undefined : nodeFieldOf(type);
  if (!field) return { requirements: [], node: null };
  const own = reader.of(...declarationsOf(type, field));
  const ofTypes = possibleTypes(schema, field.type).map((node) => typeRules(reader, node));
  const ofOnlyType = isObjectType(getNamedType(field.type)) ? (ofTypes[0]?.requirements ?? []) : [];
  return {
    requirements: [...own.requirements, ...ofOnlyType],
    node: [own, ...ofTypes].some(hasAccessRule) ? `${type.name}.node` : null,
  };
}

function requiresByField(reader: RuleReader, type: GraphQLObjectType): TypeGuard['requires'] {
  const sets = Object.values(type.getFields()).map(
    (field) => [field.name, reader.of(field).requires.flat()] as const,
  );
  return new Map(sets.filter(([, set]) => set.length > 0));
}

function assertNoClash({ problems }: Findings, { added }: Notation, coordinate: string, rules: Rules): void {
  if (!rules.isPublic || !hasAccessRule(rules)) return;
  const isByWildcard = added.get(coordinate)?.some(({ pattern }) => pattern.endsWith('.*'));
  const cure = isByWildcard ? "put the wildcard's rule on the root type, which @public lifts" : 'remove one';
  problems.add(`${coordinate}: @public beside a rule that needs a key; ${cure}`);
}

function isOpenRoot({ options }: Compilation, rules: Rules): boolean {
  return !hasAccessRule(rules) && (rules.isPublic || options.unannotated === 'public');
}

/** What a root field gets from being one. The management API answers to its own rules alone. */
function rootPart(
  compilation: Compilation,
  field: GraphQLField<unknown, unknown>,
  own: Rules,
  ofType: Rules,
): { root: FieldGuard['root']; requirements: Requirement[]; idRules: IdRule[] } {
  // A subgraph's SDL tells as much as introspection does, whatever rule covers the other root fields.
  if (field.name === '_service' && compilation.options.introspection === 'scoped')
    return { root: 'guarded', requirements: [[['*']], ...ofType.requirements], idRules: [] };
  if (own.isPublic) return { root: 'public', requirements: [], idRules: [] };
  if (field.extensions[managementMark]) return { root: 'guarded', requirements: [anyKey], idRules: [] };
  if (hasAccessRule(own) || hasAccessRule(ofType)) {
    return { root: 'guarded', requirements: [...ofType.requirements, anyKey], idRules: ofType.idRules };
  }
  if (field.name === '_service') {
    const isOpen = compilation.options.introspection === 'public';
    return { root: isOpen ? 'public' : 'guarded', requirements: isOpen ? [] : [anyKey], idRules: [] };
  }
  return {
    root: ofType.isPublic ? 'public' : 'unannotated',
    requirements: isOpenRoot(compilation, ofType) ? [] : [anyKey],
    idRules: [],
  };
}

function compileField(
  compilation: Compilation,
  parent: GraphQLObjectType,
  field: GraphQLField<unknown, unknown>,
): FieldGuard | null {
  const { schema, notation, reader, inputs, types, findings } = compilation;
  const coordinate = `${parent.name}.${field.name}`;
  const declarations = declarationsOf(parent, field);
  const own = reader.of(...declarations);
  assertNoClash(findings, notation, coordinate, own);
  const ofType = typeRules(reader, parent);
  const inherited = isRootType(schema, parent)
    ? rootPart(compilation, field, own, ofType)
    : { root: null, requirements: [], idRules: ofType.idRules };

  const returned = getNamedType(field.type);
  const isLeaf = isLeafType(returned);
  const byField = by('field', own.idRules);
  const results = possibleTypes(schema, field.type).flatMap(({ name }) => types.get(name) ?? []);
  const checksResults =
    byField.length > 0 ||
    results.some((type) => type.requirements.length + type.byField.length > 0 || type.node !== null);
  const guard: FieldGuard = {
    coordinate,
    field,
    parent,
    root: inherited.root,
    isManagement: field.extensions[managementMark] === true,
    hasOwnRule: own.isPublic || hasAccessRule(own),
    // The most specific rule comes first, because the first that fails is the one that the error explains.
    requirements: [
      ...own.requirements,
      ...(isLeaf ? reader.of(returned).requirements : []),
      ...inherited.requirements,
    ],
    byArg: by('arg', [...own.idRules, ...inherited.idRules]),
    byVia: [...own.idRules, ...inherited.idRules].filter((rule) => rule.by === 'via'),
    byParent: isLeaf ? byField : [],
    byResult: isLeaf ? [] : byField,
    inputs: field.args.flatMap((arg) => {
      const { requirements } = reader.of(
        ...declarations.map(({ args }) => args.find(({ name }) => name === arg.name)),
      );
      return toInputGuard(inputs, arg, `${coordinate}(${arg.name}:)`, requirements);
    }),
    resultTypes: checksResults ? results : [],
    idsArgument: checksResults ? idsArgumentOf(field) : null,
    limits: own.limits,
    credits: own.credits.length > 0 ? Math.max(...own.credits) : null,
  };
  return hasChecks(guard) || isPriced(guard) ? guard : null;
}

/** Whether the field's resolver needs a wrapper. A price alone is settled before the operation runs. */
export function hasChecks(guard: FieldGuard): boolean {
  const checks = [guard.requirements, idRulesOf(guard), guard.inputs, guard.resultTypes];
  return guard.root !== null || checks.some((list) => list.length > 0);
}

function isPriced({ limits, credits }: FieldGuard): boolean {
  return limits.length > 0 || credits !== null;
}

function findPricedTypes(
  schema: GraphQLSchema,
  objects: readonly GraphQLObjectType[],
  guards: readonly FieldGuard[],
): Set<string> {
  const priced = new Set(guards.filter(isPriced).map(({ parent }) => parent.name));
  const leadsToPrice = (name: string): boolean =>
    Object.values((schema.getType(name) as GraphQLObjectType).getFields()).some((field) =>
      possibleTypes(schema, field.type).some((type) => priced.has(type.name)),
    );
  addUntilStable(
    objects.map(({ name }) => name),
    priced,
    leadsToPrice,
  );
  return priced;
}

/** Compiles a schema's rules, or throws with all of its mistakes, `known` ones included. */
export function compile(
  schema: GraphQLSchema,
  options: Required<GuardOptions>,
  notation: Notation,
  known: readonly string[],
  declaredResourceTypes: readonly string[],
): Plan {
  const findings: Findings = { problems: new Set(known), holes: new Set(), warnings: new Set() };
  const reader = readSchema(schema, notation, findings);
  const objects = ownTypes(schema).filter(isObjectType);
  const types = new Map(
    objects.map((type): [string, TypeGuard] => {
      const rules = typeRules(reader, type);
      assertNoClash(findings, notation, type.name, rules);
      const { requirements, idRules, keys } = rules;
      const edge = edgePart(schema, reader, type);
      return [
        type.name,
        {
          coordinate: type.name,
          type,
          requirements: [...requirements, ...edge.requirements],
          byField: by('field', idRules),
          node: edge.node,
          keyFields: keys.flat().map(([name]) => name),
          keys,
          requires: requiresByField(reader, type),
        },
      ];
    }),
  );
  const compilation = {
    schema,
    options,
    notation,
    reader,
    inputs: compileInputs(schema, reader),
    types,
    findings,
  };
  const guards = objects.flatMap((type) =>
    Object.values(type.getFields()).flatMap((field) => compileField(compilation, type, field) ?? []),
  );
  const roots = objects.filter((type) => isRootType(schema, type));
  const idRules = [...guards.flatMap(idRulesOf), ...[...types.values()].flatMap(({ byField }) => byField)];
  const plan = {
    schema,
    options,
    notation,
    fields: new Map(guards.map((guard) => [guard.coordinate, guard])),
    types,
    openRoots: new Set(
      roots.filter((type) => isOpenRoot(compilation, typeRules(reader, type))).map(({ name }) => name),
    ),
    inputs: compilation.inputs,
    costs: new CostModel(schema, reader, notation.cost),
    pricedTypes: findPricedTypes(schema, objects, guards),
    readsObjects:
      [...types.values()].some(({ byField }) => byField.length > 0) ||
      guards.some(({ byParent, byResult }) => byParent.length + byResult.length > 0),
    resourceTypes: new Set(idRules.flatMap((rule) => (rule.kind === 'resource' ? rule.type : []))),
  };
  findMistakes(plan, declaredResourceTypes, findings);
  if (notation.cost) for (const problem of plan.costs.findMistakes()) findings.problems.add(problem);
  findHoles(plan, findings);
  if (options.strict) for (const hole of findings.holes) findings.problems.add(hole);
  if (findings.problems.size > 0) {
    const list = [...findings.problems].map((problem) => `\n  - ${problem}`).join('');
    throw new KeyscopeError('INVALID_SCHEMA', `Keyscope cannot protect this schema:${list}`);
  }
  return { ...plan, holes: [...findings.holes], warnings: [...findings.warnings] };
}
