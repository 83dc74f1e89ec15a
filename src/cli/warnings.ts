import { connect, Refused } from './api.js';
import { type Catalogue, catalogueQuery, describeUnknown, type NamedRights } from '../access/catalogue.js';
import { builtInScopes } from '../access/scopes.js';
import { Failure } from './failure.js';
import { remark, shorten } from './terminal.js';

/** Only a warning, since a resolver or a coming schema may use the name. A caller that is refused the catalogue gets none. */
export async function warnOfUnknownNames(rights: NamedRights): Promise<void> {
  if (!rights.scopes && !rights.resources && !rights.allowedFields) return;
  try {
    const catalogue = await connect({ waits: false })<Catalogue>(catalogueQuery);
    remark(...describeUnknown(rights, catalogue).map((warning) => `Warning: ${warning}`));
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
  }
}

const maxWarningLength = 500;

/** The same for the keys of a file. They may be stored by now, so no failure here is the command's. */
export async function warnOfUnknownNamesIn(keys: readonly NamedRights[]): Promise<void> {
  const scopes = [...new Set(keys.flatMap((key) => key.scopes ?? []))];
  const resources = keys.flatMap((key) => key.resources ?? []);
  const allowedFields = [...new Set(keys.flatMap((key) => key.allowedFields ?? []))];
  if (scopes.length + resources.length + allowedFields.length === 0) return;
  try {
    const catalogue = await connect({ waits: false })<Catalogue>(catalogueQuery);
    // A server whose schema names no scope keeps keys for another API, and every scope would be listed.
    const namesScopes = catalogue.scopes.some(({ name }) => !builtInScopes.includes(name));
    const warnings = describeUnknown(
      { scopes: namesScopes ? scopes : [], resources, allowedFields },
      catalogue,
    );
    remark(...warnings.map((warning) => `Warning: ${shorten(warning, maxWarningLength)}`));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
}
