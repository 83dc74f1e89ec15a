// Prints the packages that importing the library, and using it on the embedded store, has loaded.
import { Session } from 'node:inspector';

const packages = new Set();
const inspector = new Session();
inspector.connect();
inspector.on('Debugger.scriptParsed', ({ params }) =>
  packages.add(/.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(params.url)?.[1]),
);
inspector.post('Debugger.enable');

const { createKeyscope } = await import('keyscope');
for (const entry of ['client', 'express', 'fastify', 'fetch']) await import(`keyscope/${entry}`);
const imported = [...packages];
await (await createKeyscope()).close();
console.log(JSON.stringify({ imported, used: [...packages] }));
