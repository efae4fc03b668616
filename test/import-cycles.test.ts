import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import ts from 'typescript';
import { expect, test } from 'vitest';

/** Types too, which ESLint's rules for cycles leave out. */
const importsOf = (file) =>
  ts
    .preProcessFile(readFileSync(file, 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => join(dirname(file), fileName).replace(/\.js$/, '.ts'));

function findCycles(files, next) {
  const seen = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) return [[...path.slice(path.indexOf(file)), file].join(' > ')];
    if (seen.has(file)) return [];
    seen.add(file);
    return next(file).flatMap((other) => visit(other, [...path, file]));
  };
  return files.flatMap((file) => visit(file, []));
}

test('no file imports itself by way of others', () => {
  const files = globSync('{src,pipelines,migrations}/**/*.ts');
  expect(findCycles(files, importsOf)).toEqual([]);

  const time = join('src', 'base', 'time.ts');
  const looped = (file) => (file === time ? [join('src', 'cli', 'main.ts')] : importsOf(file));
  expect(findCycles([time], looped)).not.toEqual([]);
});
