import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { program, root } from './project.js';
import { setUp } from './set-up.js';

setUp();

// The server runs in this process, so its signals and its exit code need no relay.
const shop = (name) => join(root, 'examples/shop', name);
process.argv.splice(
  1,
  1,
  program,
  'serve',
  '--config',
  shop('keyscope.config.json'),
  '--schema',
  shop('schema.ts'),
);
await import(pathToFileURL(program).href);
