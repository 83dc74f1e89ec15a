import { runTypeScript } from './project.js';

for (const project of ['tsconfig.json', 'src/console/tsconfig.json', 'examples/tsconfig.json']) {
  if (!runTypeScript(['--noEmit', '-p', project])) process.exitCode = 1;
}
