import { withPrefix } from './notation.js';

/** The SDL of Keyscope's directives, to put beside an SDL-first schema's own type definitions. */
export const directiveTypeDefs = `"Needs all of \`scopes\` and at least one of \`anyScopes\`. With neither, any valid key passes. Repeats add up."
directive @auth(scopes: [String!], anyScopes: [String!]) repeatable on OBJECT | INTERFACE | FIELD_DEFINITION | ARGUMENT_DEFINITION | INPUT_FIELD_DEFINITION

"Needs access to a resource. Its id comes from an argument (\`arg\`, a dotted path) or from the object (\`field\`). With \`via\`, that query field loads the object that \`arg\` names, and \`field\` is checked on it first; \`optional\` lets the id be left out."
directive @resource(type: String!, arg: String, via: String, field: String, optional: Boolean) repeatable on OBJECT | INTERFACE | FIELD_DEFINITION

"Needs the key's \`ownerId\` to equal the value at \`arg\` or \`field\`, unless the key has one of the \`unless\` scopes. With \`via\`, that query field loads the object that \`arg\` names, and \`field\` is checked on it first; \`optional\` lets the id be left out."
directive @owner(arg: String, via: String, field: String, optional: Boolean, unless: [String!]) repeatable on OBJECT | INTERFACE | FIELD_DEFINITION

"Opens a root field, or every field of a root type, to callers with no key."
directive @public on OBJECT | FIELD_DEFINITION

"A limit per key on this field, beside the key's own limits. Each alias counts."
directive @rateLimit(limit: Int!, windowSeconds: Int!) on FIELD_DEFINITION

"Credits spent each time an operation selects this field. An operation with none costs 1."
directive @credits(cost: Int!) on FIELD_DEFINITION
`;

/** The same under a `directivePrefix`. */
export function typeDefsUnder(prefix: string | undefined): string {
  return directiveTypeDefs.replace(/(?<=^directive @)\w+/gm, (name) => withPrefix(name, prefix));
}
