import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

/** What `import 'keyscope'` gives in that build. */
export const importLibrary = ({ dist }) => import(pathToFileURL(join(dist, 'index.js')).href);
