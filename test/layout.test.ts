import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';

const folder = 'src';

const withoutEnding = (path) => path.replace(/\.[jt]sx?$/, '');

function specifierOf(node) {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier;
  if (ts.isImportTypeNode(node)) return node.argument.literal;
  if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword)
    return node.arguments[0];
  return undefined;
}

function relativeImportsOf(file) {
  const paths = new Set();
  function visit(node) {
    const specifier = specifierOf(node)?.text;
    if (specifier?.startsWith('.')) paths.add(join(dirname(file), specifier));
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest));
  return [...paths];
}

/** Each file under `root`, with those under it that it imports. */
function importGraph(root) {
  const files = readdirSync(root, { recursive: true })
    .filter((name) => /\.tsx?$/.test(name))
    .map((name) => join(root, name))
    .sort();
  const fileByStem = new Map(files.map((file) => [withoutEnding(file), file]));
  const importsOf = (file) =>
    relativeImportsOf(file).flatMap((path) => fileByStem.get(withoutEnding(path)) ?? []);
  return new Map(files.map((file) => [file, importsOf(file)]));
}

/** At least one circle for each group of files that import each other. */
function circlesIn(graph) {
  const circles = [];
  const finished = new Set();
  function follow(file, trail) {
    if (trail.includes(file)) {
      circles.push([...trail.slice(trail.indexOf(file)), file].join(' -> '));
    } else if (!finished.has(file)) {
      for (const imported of graph.get(file)) follow(imported, [...trail, file]);
      finished.add(file);
    }
  }
  for (const file of graph.keys()) follow(file, []);
  return circles;
}

it(`no files under ${folder} import each other in a circle, even for types`, () => {
  const graph = importGraph(folder);

  expect([...graph.values()].flat()).not.toEqual([]);
  expect(circlesIn(graph)).toEqual([]);
});
