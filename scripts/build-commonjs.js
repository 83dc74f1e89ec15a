// A CommonJS copy of the library and its types, for Jest and for TypeScript in a CommonJS project. Node and bundlers
// load the ES modules even by `require`, so one process never holds both.
import * as fs from 'node:fs';
import { dirname, join, posix, sep } from 'node:path';
import { buildSync, transformSync } from 'esbuild';
import { root } from './project.js';

const FOLDER = 'commonjs';
/** Only `keyscope` the command runs these. */
const COMMAND_ONLY = /^(?:cli|server)\//;
const settings = {
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  supported: { 'dynamic-import': false },
};

/** jose is published only as ES modules, so the copy takes along what it uses of it. */
function bundleJose() {
  const contents = "export { compactVerify, decodeProtectedHeader, SignJWT } from 'jose';";
  const licence = fs.readFileSync(join(root, 'node_modules/jose/LICENSE.md'), 'utf8');
  const stdin = { contents, resolveDir: root };
  const banner = { js: `/*! jose\n\n${licence}*/` };
  const options = {
    ...settings,
    stdin,
    banner,
    absWorkingDir: root,
    bundle: true,
    minify: true,
    write: false,
  };
  return buildSync(options).outputFiles[0].text;
}

function toCommonJs(name, text) {
  const from = posix.dirname(posix.join(FOLDER, name));
  const pathTo = (target) => JSON.stringify(`./${posix.relative(from, target)}`);
  // Files are found from where the ES module is.
  const ownUrl = `require('node:url').pathToFileURL(require('node:path').join(__dirname, ${pathTo(name)})).href`;
  const source = text
    .replace("from 'jose'", `from ${pathTo(`${FOLDER}/jose.js`)}`)
    .replaceAll('import.meta.url', ownUrl);
  return transformSync(source, settings).code;
}

/** Adds the copy to a folder of compiled code. */
export function addCommonJs(compiled) {
  function write(name, text) {
    const path = join(compiled, FOLDER, name);
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, text);
  }
  for (const path of fs.readdirSync(compiled, { recursive: true })) {
    const name = path.replaceAll(sep, '/');
    if (COMMAND_ONLY.test(name) || !/\.(?:js|d\.ts)$/.test(name)) continue;
    const text = fs.readFileSync(join(compiled, path), 'utf8');
    write(name, name.endsWith('.js') ? toCommonJs(name, text) : text);
  }
  write('jose.js', bundleJose());
  write('package.json', '{ "type": "commonjs" }\n');
}
