import { builtInScopes } from '../../access/scopes.js';
import { Failure } from '../failure.js';
import { readWords } from '../notation.js';

/** Elsewhere these have another meaning, or none. Here they would reach further, up to managing keys. */
const isWiderHere = (permission: string): boolean =>
  permission.includes('*') || builtInScopes.includes(permission);

/** Gives the function that turns another system's permissions into scopes, by the `OLD=NEW` pairs given. */
export function translatorFor(
  pairs: readonly string[] = [],
  isForeign: boolean,
): (permissions: string[]) => string[] {
  const stated = new Map<string, string[]>();
  for (const pair of pairs) {
    const [, old, scopes = ''] = /^([^=]+)=(.*)$/.exec(pair) ?? [];
    if (!old || stated.has(old)) throw new Failure('--permission: must be OLD=NEW, once for each permission');
    stated.set(old, readWords(scopes));
  }
  return (permissions) =>
    permissions.flatMap((permission, index) => {
      const scopes = stated.get(permission);
      if (scopes) return scopes;
      if (isForeign && isWiderHere(permission))
        throw new Failure(
          `item ${index + 1} has a * or is one of Keyscope's own scopes, and could allow more here; list the scopes that it stands for, as in --permission "*=orders:read,billing:read"`,
        );
      return permission;
    });
}
