import { connect, Refused } from './api.js';
import { type Catalogue, catalogueQuery, describeUnknown, type NamedRights } from '../access/catalogue.js';
import { remark } from './terminal.js';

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
