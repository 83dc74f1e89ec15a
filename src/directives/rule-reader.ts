import { buildSchema, type GraphQLDirective, type GraphQLSchema } from 'graphql';
import { suggestionList } from 'graphql/jsutils/suggestionList.js';
import { KeyscopeError } from '../errors.js';
import { costDirectives, costTypeDefs } from './cost-rules.js';
import { parseFieldSet } from './field-sets.js';
import { type Notation, withPrefix } from './notation.js';
import { type Directive, directives, type Findings, type Place, type Rules } from './rules.js';
import { directiveTypeDefs } from './type-defs.js';
import {
  type Element,
  federationNames,
  holeMark,
  isFromDecorator,
  managementMark,
  type Use,
  usesOn,
} from './uses.js';

const noRules = (): Rules => ({
  requirements: [],
  idRules: [],
  isPublic: false,
  limits: [],
  credits: [],
  weights: [],
  listSizes: [],
  keys: [],
  requires: [],
});

const nothing = noRules();

let definitions: GraphQLSchema | undefined;

function definitionOf(name: string): GraphQLDirective | null {
  return (definitions ??= buildSchema(directiveTypeDefs + costTypeDefs)).getDirective(name) ?? null;
}

/** The definition of a directive that is Keyscope's own, and so takes the prefix. Federation's are not. */
function ownDefinition(name: string): GraphQLDirective | null {
  return directives.has(name) ? definitionOf(name) : null;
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
  readonly #directives: ReadonlyMap<string, Directive>;
  /** From the names that this schema uses to the directives' own. */
  readonly #names: Map<string, string>;
  readonly #rules = new Map<Element, Rules>();

  constructor(schema: GraphQLSchema, notation: Notation, findings: Findings) {
    this.#schema = schema;
    this.#notation = notation;
    this.#findings = findings;
    this.#directives = notation.cost ? new Map([...directives, ...costDirectives]) : directives;
    this.#names = federationNames(schema);
    for (const name of this.#directives.keys()) {
      // Under a prefix, a `@cost` or `@listSize` with other arguments is the host's own.
      if (notation.prefix !== undefined && costDirectives.has(name) && !this.#isDefinedAlike(name, name))
        continue;
      this.#names.set(ownDefinition(name) ? withPrefix(name, notation.prefix) : name, name);
    }
  }

  read(element: Element, coordinate: string, place: Place): void {
    const { added, decodeId } = this.#notation;
    const hole = element.extensions?.[holeMark];
    if (typeof hole === 'string') this.#findings.holes.add(`${coordinate}: ${hole}`);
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
      if (this.#directives.has(use.name)) this.#add(use.name, use, rules, { ...spot, label });
      else if (costDirectives.has(use.name))
        this.#findings.problems.add(`${label}: ${use.name} needs the option cost`);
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
    let sum = nothing;
    for (const element of elements) {
      const rules = element && this.#rules.get(element);
      if (!rules) continue;
      if (sum === nothing) sum = noRules();
      sum.requirements.push(...rules.requirements);
      sum.idRules.push(...rules.idRules);
      sum.isPublic ||= rules.isPublic;
      sum.limits.push(...rules.limits);
      sum.credits.push(...rules.credits);
      sum.weights.push(...rules.weights);
      sum.listSizes.push(...rules.listSizes);
      sum.keys.push(...rules.keys);
      sum.requires.push(...rules.requires);
    }
    return sum;
  }

  /** `name` is the directive's own, where the use is of one that Keyscope reads. */
  #addWritten(name: string | undefined, use: Use, rules: Rules, spot: Spot): void {
    const { problems, holes } = this.#findings;
    const meaning = name ?? use.name;
    if (name !== undefined && this.#directives.has(name)) this.#add(name, use, rules, spot);
    else if (meaning === 'key' || meaning === 'requires') {
      const { fields, resolvable } = (use.args ?? {}) as { fields?: unknown; resolvable?: unknown };
      const set = parseFieldSet(fields);
      if (set.length > 0 && resolvable !== false) rules[meaning === 'key' ? 'keys' : meaning].push(set);
    } else if (meaning === 'policy') {
      holes.add(`${spot.label}: Keyscope does not enforce @${use.name}; only a router does`);
    } else if (ownDefinition(use.name)) this.#checkUnprefixed(use, spot);
    else if (!this.#schema.getDirective(use.name)) {
      const names = [...this.#directives.keys()].map((own) =>
        ownDefinition(own) ? withPrefix(own, this.#notation.prefix) : own,
      );
      const [meant] = suggestionList(use.name, names);
      if (meant) problems.add(`${spot.label}: the schema defines no @${use.name}; did you mean @${meant}?`);
    }
  }

  #add(name: string, use: Use, rules: Rules, { coordinate, place, label }: Spot): void {
    const known = this.#directives.get(name);
    if (!known) return;
    let problem = `@${use.name} would have no effect here; it belongs on: ${known.places.join(', ')}`;
    try {
      if (known.places.includes(place)) return known.read(use.args, rules, coordinate);
    } catch (error) {
      if (!(error instanceof KeyscopeError)) throw error;
      problem = `@${use.name}: ${error.message}`;
    }
    const isClash = label === coordinate && !this.#isDefinedAlike(name, use.name);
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

  #isDefinedAlike(name: string, nameInSchema: string): boolean {
    return this.#fits(name, this.#schema.getDirective(nameInSchema)?.args.map((arg) => arg.name) ?? []);
  }

  #fits(name: string, argNames: readonly string[]): boolean {
    const own = definitionOf(name);
    return !own || argNames.every((argName) => own.args.some((arg) => arg.name === argName));
  }
}
