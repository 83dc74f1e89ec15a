import { buildSchema, type GraphQLDirective, type GraphQLSchema } from 'graphql';
import { suggestionList } from 'graphql/jsutils/suggestionList.js';
import { KeyscopeError } from '../errors.js';
import { parseFieldSet } from './field-sets.js';
import { type Notation, withPrefix } from './notation.js';
import { managementMark } from './plan.js';
import { directives, type Findings, type Place, type Rules } from './rules.js';
import { directiveTypeDefs } from './type-defs.js';
import { type Element, federationNames, isFromDecorator, type Use, usesOn } from './uses.js';

const noRules = (): Rules => ({
  requirements: [],
  idRules: [],
  isPublic: false,
  limits: [],
  credits: [],
  keys: [],
  requires: [],
});

let definitions: GraphQLSchema | undefined;

/** Keyscope's own definition of a directive. Federation's have none, and take no prefix. */
function ownDefinition(name: string): GraphQLDirective | null {
  return directives.has(name)
    ? ((definitions ??= buildSchema(directiveTypeDefs)).getDirective(name) ?? null)
    : null;
}

/** Where a use stands. `label` is what its mistakes are reported under. */
interface Spot {
  readonly coordinate: string;
  readonly place: Place;
  readonly label: string;
}

/** Reads and validates the rules of one schema, an element at a time. */
export class RuleReader {
  readonly #schema: GraphQLSchema;
  readonly #notation: Notation;
  readonly #findings: Findings;
  /** From the names that this schema uses to the directives' own. */
  readonly #names: Map<string, string>;
  readonly #rules = new Map<Element, Rules>();

  constructor(schema: GraphQLSchema, notation: Notation, findings: Findings) {
    this.#schema = schema;
    this.#notation = notation;
    this.#findings = findings;
    this.#names = federationNames(schema);
    for (const name of directives.keys())
      this.#names.set(ownDefinition(name) ? withPrefix(name, notation.prefix) : name, name);
  }

  read(element: Element, coordinate: string, place: Place): void {
    const { added, decodeId } = this.#notation;
    const uses = usesOn(element);
    if (uses.length === 0 && !added.has(coordinate)) return;
    const rules = noRules();
    const spot = { coordinate, place, label: coordinate };
    for (const use of uses) {
      const isOwn = element.extensions?.[managementMark] === true || isFromDecorator(use);
      this.#addWritten(isOwn ? use.name : this.#names.get(use.name), use, rules, spot);
    }
    for (const { use, pattern } of added.get(coordinate) ?? []) {
      const label = `rules[${JSON.stringify(pattern)}]`;
      if (directives.has(use.name)) this.#add(use.name, use, rules, { ...spot, label });
      else
        this.#findings.problems.add(
          `${label}: there is no rule "${use.name}"; write { auth: { scopes } } and the like`,
        );
    }
    if (decodeId) rules.idRules = rules.idRules.map((rule) => ({ ...rule, decodeId }));
    this.#rules.set(element, rules);
  }

  /** The rules of several elements, added up. Each has been through `read`. */
  of(...elements: readonly (Element | undefined)[]): Rules {
    const sum = noRules();
    for (const element of elements) {
      const rules = element && this.#rules.get(element);
      if (!rules) continue;
      sum.requirements.push(...rules.requirements);
      sum.idRules.push(...rules.idRules);
      sum.isPublic ||= rules.isPublic;
      sum.limits.push(...rules.limits);
      sum.credits.push(...rules.credits);
      sum.keys.push(...rules.keys);
      sum.requires.push(...rules.requires);
    }
    return sum;
  }

  /** `name` is the directive's own, where the use is of one that Keyscope reads. */
  #addWritten(name: string | undefined, use: Use, rules: Rules, spot: Spot): void {
    const { problems, holes } = this.#findings;
    const meaning = name ?? use.name;
    if (name !== undefined && directives.has(name)) this.#add(name, use, rules, spot);
    else if (meaning === 'key' || meaning === 'requires') {
      const { fields, resolvable } = (use.args ?? {}) as { fields?: unknown; resolvable?: unknown };
      const set = parseFieldSet(fields);
      if (set.length > 0 && resolvable !== false) rules[meaning === 'key' ? 'keys' : meaning].push(set);
    } else if (meaning === 'policy') {
      holes.add(`${spot.label}: Keyscope does not enforce @${use.name}; only a router does`);
    } else if (ownDefinition(use.name)) this.#checkUnprefixed(use, spot);
    else if (!this.#schema.getDirective(use.name)) {
      const names = [...directives.keys()].map((own) =>
        ownDefinition(own) ? withPrefix(own, this.#notation.prefix) : own,
      );
      const [meant] = suggestionList(use.name, names);
      if (meant) problems.add(`${spot.label}: the schema defines no @${use.name}; did you mean @${meant}?`);
    }
  }

  #add(name: string, use: Use, rules: Rules, { coordinate, place, label }: Spot): void {
    const known = directives.get(name);
    if (!known) return;
    let problem = `@${use.name} would have no effect here; it belongs on: ${known.places.join(', ')}`;
    try {
      if (known.places.includes(place)) return known.read(use.args, rules, coordinate);
    } catch (error) {
      if (!(error instanceof KeyscopeError)) throw error;
      problem = `@${use.name}: ${error.message}`;
    }
    const argNames = this.#schema.getDirective(use.name)?.args.map((arg) => arg.name) ?? [];
    const isClash = label === coordinate && !this.#fits(name, argNames);
    const cure = isClash ? `. If @${use.name} is your own directive, set the option directivePrefix` : '';
    this.#findings.problems.add(`${label}: ${problem}${cure}`);
  }

  /** Under a prefix such a use is the host's, unless it looks like a rule that was not renamed and would guard nothing. */
  #checkUnprefixed({ name, args }: Use, { label }: Spot): void {
    const defined = this.#schema.getDirective(name);
    const looksOwn = defined
      ? defined.description === ownDefinition(name)?.description
      : this.#fits(name, Object.keys(args ?? {}));
    if (!looksOwn) return;
    const renamed = withPrefix(name, this.#notation.prefix);
    this.#findings.problems.add(
      `${label}: under directivePrefix, @${name} guards nothing; write @${renamed} or, if it is your own, define it in the schema`,
    );
  }

  #fits(name: string, argNames: readonly string[]): boolean {
    const own = ownDefinition(name);
    return !own || argNames.every((argName) => own.args.some((arg) => arg.name === argName));
  }
}
