/** What names say about types. Only the search for holes reads them: no check depends on a name. */
import { isAbstractType } from 'graphql';
import type { DraftPlan, TypeGuard } from './plan.js';

export function wordsOf(name: string): string[] {
  return name.split(/_|(?<=[a-z\d])(?=[A-Z])/).map((word) => word.toLowerCase());
}

/** An interface or a union stands for the first of its types that a rule by `field` guards. */
function namedTypes({ schema, types }: DraftPlan): (readonly [string, TypeGuard])[] {
  const abstract = Object.values(schema.getTypeMap())
    .filter(isAbstractType)
    .flatMap((type) => {
      const members = schema.getPossibleTypes(type).map(({ name }) => types.get(name));
      const guarded = members.find((member) => member?.byField.length);
      return guarded ? [[type.name, guarded] as const] : [];
    });
  return [...abstract, ...types];
}

const typesByName = new WeakMap<DraftPlan, Map<string, TypeGuard>>();

function typeNamed(plan: DraftPlan, words: readonly string[]): TypeGuard | undefined {
  let types = typesByName.get(plan);
  if (!types) {
    const all = namedTypes(plan).map(([name, type]) => [wordsOf(name).join(''), type] as const);
    const stems = all.map(
      ([name, type]) => [name.replace(/(?<=.)(?:type|object|node|model)$/, ''), type] as const,
    );
    types = new Map([...stems, ...all]);
    typesByName.set(plan, types);
  }
  const name = words.join('');
  return types.get(name) ?? types.get(name.replace(/s$/, ''));
}

/** The type that the last words name, as `Order` for `parentOrder`. */
export function typeAtEnd(plan: DraftPlan, words: readonly string[]): TypeGuard | undefined {
  return words.map((_, start) => typeNamed(plan, words.slice(start))).find(Boolean);
}

/** The type with the longest name among the words, as `OrderNote` for `deleteOrderNote`. */
export function typeAmong(plan: DraftPlan, words: readonly string[]): TypeGuard | undefined {
  for (let length = words.length; length > 0; length--) {
    for (let start = 0; start + length <= words.length; start++) {
      const type = typeNamed(plan, words.slice(start, start + length));
      if (type) return type;
    }
  }
  return undefined;
}
