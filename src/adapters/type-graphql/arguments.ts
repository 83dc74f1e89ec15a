import { argumentNameOf } from './check-places.js';
import { argumentOf, definitionOf, lineage, type Class, type Param, type Storage } from './metadata.js';
import { fitsInput, misplaced, type Rule } from '../decorators/rule.js';
import { withRules, type Rules } from './rules.js';

export interface Build {
  storage: Storage;
  rules: Rules;
  resolvers: Set<unknown>;
  guardedInputs: Map<unknown, Rule[]>;
}

export interface ArgumentRules {
  /** Rules of the field as a whole: an argument class's own, and `@Resource` or `@Owner` beside an argument. */
  onField: Rule[];
  byName: Map<string, Rule[]>;
}

/** Gathers the rules of the parameters of some methods, in every class that declares or overrides them. */
export function argumentRules({ storage, rules }: Build, classes: Class[], methods: string[]): ArgumentRules {
  const found: ArgumentRules = { onField: [], byName: new Map() };
  const add = (name: string, rule: Rule): void => {
    if (fitsInput(rule)) found.byName.set(name, [...(found.byName.get(name) ?? []), rule]);
    else if (rule.argument !== null) found.onField.push(rule);
  };
  for (const rule of rules.onParameters(classes, methods)) add(argumentNameOf(storage, rule) ?? '', rule);
  const params = classes.flatMap((it) =>
    methods.flatMap((name) => storage.paramsCache.get(it)?.get(name) ?? []),
  );
  for (const param of params) {
    if (param.kind !== 'args') continue;
    const argumentClasses = lineage(param.getType());
    found.onField.push(...rules.onClasses(argumentClasses));
    for (const field of argumentClasses.flatMap(
      (it) => definitionOf(storage.argumentTypes, it)?.fields ?? [],
    )) {
      for (const rule of rules.onMembers(argumentClasses, [field.name])) add(field.schemaName, rule);
    }
  }
  return found;
}

/** GraphQL has no place for `@auth` on an input type, so it guards each argument and input field of that type. */
export function inputTypeRules({ guardedInputs }: Build, value: { getType(): unknown } | undefined): Rule[] {
  return guardedInputs.size > 0 ? (guardedInputs.get(value?.getType()) ?? []) : [];
}

export function findGuardedInputs(storage: Storage, rules: Rules): Map<unknown, Rule[]> {
  const inputs = storage.inputTypes.map(
    ({ target }) => [target, rules.onClasses(lineage(target)).filter(fitsInput)] as const,
  );
  return new Map(inputs.filter(([, found]) => found.length > 0));
}

/** Returns the parameters to build a field from, so that its arguments get their rules. */
export function placeOnArguments(
  build: Build,
  field: { target: Class; name: string; params?: Param[] | undefined },
  byName: Map<string, Rule[]>,
): Param[] {
  const { argumentDirectives } = build.storage;
  const params = field.params ?? [];
  const declared = new Set(params.flatMap((it) => argumentOf(it)?.name ?? []));
  checkArgumentClasses(build, params, byName);
  return params.map((param) => {
    const arg = argumentOf(param);
    if (!arg) return param;
    // An override may rename the argument at a guarded position.
    const renamed = [...byName].flatMap(([name, rules]) =>
      declared.has(name) ? [] : rules.filter((it) => it.parameterIndex === param.index),
    );
    const rules = [...(byName.get(arg.name) ?? []), ...renamed, ...inputTypeRules(build, arg)];
    if (rules.length === 0) return param;
    const own = argumentDirectives.filter(
      (it) => it.target === field.target && it.fieldName === field.name && it.parameterIndex === param.index,
    );
    // Argument directives are looked up by class, method and index, which a subclass's copy of a field shares
    // with the original. A unique fraction sets this copy apart and keeps the order of the parameters.
    const index = param.index + 1 / (argumentDirectives.length + 2);
    const ownDirectives = own.map((it) => it.directive);
    for (const directive of withRules(ownDirectives, rules)) {
      argumentDirectives.push({
        target: field.target,
        fieldName: field.name,
        parameterIndex: index,
        directive,
      });
    }
    return { ...param, index };
  });
}

/** An argument class is shared by every method that takes it, so it cannot be given one method's inherited rule. */
function checkArgumentClasses({ storage, rules }: Build, params: Param[], byName: Map<string, Rule[]>): void {
  for (const param of params) {
    if (param.kind !== 'args') continue;
    const classes = lineage(param.getType());
    for (const field of storage.fields.filter((it) => classes.includes(it.target))) {
      const own = rules.onMembers(classes, [field.name]).map((it) => it.directive.nameOrDefinition);
      const lost = byName.get(field.schemaName)?.find((it) => !own.includes(it.directive.nameOrDefinition));
      if (!lost) continue;
      const place = `${field.target.name}.${field.name}`;
      throw misplaced(lost, `an override takes this argument from ${place}. Repeat the rule there.`);
    }
  }
}
