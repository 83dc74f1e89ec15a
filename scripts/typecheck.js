import { runTypeScript } from './project.js';
import { setUp } from './set-up.js';

// The examples are checked against the built declarations, as a user's code is.
setUp();

for (const project of ['tsconfig.json', 'src/console/tsconfig.json', 'examples/tsconfig.json']) {
  if (!runTypeScript(['--noEmit', '-p', project])) process.exitCode = 1;
}
