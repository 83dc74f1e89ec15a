// Bundles src/console into dist/console. A running server may be reading that folder, so no file is half written.
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import { root } from './project.js';

const source = join(root, 'src/console');
const target = join(root, 'dist/console');

const copied = { 'index.html': 'index.html', 'icon.svg': 'icon.svg', 'explorer.html': 'explorer/frame.html' };

/** GraphiQL's stylesheet embeds 350 kB of fonts. The explorer uses the console's. */
const withoutFonts = {
  name: 'without-fonts',
  setup(bundler) {
    bundler.onLoad({ filter: /graphiql[\\/]dist[\\/]style\.css$/ }, ({ path }) => ({
      contents: fs.readFileSync(path, 'utf8').replace(/@font-face\s*\{[^}]*\}/g, ''),
      loader: 'css',
    }));
  },
};

function write(name, contents) {
  const partial = join(target, `${name}.${process.pid}.partial`);
  fs.writeFileSync(partial, contents);
  fs.renameSync(partial, join(target, name));
}

function noticeOf(folder) {
  const read = (name) => fs.readFileSync(join(root, folder, name), 'utf8');
  const { name, version, license, repository } = JSON.parse(read('package.json'));
  const file = fs.readdirSync(join(root, folder)).find((it) => /^licen[cs]e/i.test(it));
  const text = file
    ? read(file).trim()
    : `The package has no licence file. See ${repository?.url ?? repository}`;
  return `${name} ${version} (${license})\n\n${text}\n`;
}

function notices({ outputs }) {
  const folders = Object.values(outputs)
    .flatMap(({ inputs }) => Object.entries(inputs))
    .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
    .flatMap(([path]) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
  const parts = [...new Set(folders)].sort().map(noticeOf);
  return ['The console and its explorer include these packages.\n', ...parts].join(`\n${'-'.repeat(80)}\n`);
}

const banner = '/*! The licences of the packages in this file are in licences.txt. */';
const { outputFiles, metafile } = await build({
  absWorkingDir: root,
  entryPoints: [
    { in: join(source, 'main.tsx'), out: 'app' },
    { in: join(source, 'styles/app.css'), out: 'app' },
    { in: join(source, 'explorer/frame.ts'), out: 'explorer' },
    { in: join(source, 'explorer/frame.css'), out: 'explorer' },
  ],
  outdir: target,
  bundle: true,
  minify: true,
  target: 'es2023',
  banner: { js: banner },
  plugins: [withoutFonts],
  metafile: true,
  write: false,
  logLevel: 'warning',
}).catch((error) => {
  // esbuild has already printed the errors of a build.
  if (!error.errors) throw error;
  process.exit(1);
});

fs.mkdirSync(target, { recursive: true });
for (const { path, contents } of outputFiles) write(basename(path), contents);
for (const [name, path] of Object.entries(copied)) write(name, fs.readFileSync(join(source, path)));
write('licences.txt', notices(metafile));
