import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const PAGES = readdirSync('docs')
  .filter((name) => name.endsWith('.md'))
  .map((name) => join('docs', name));

const proseOf = (path) => readFileSync(path, 'utf8').replace(/^```[^]*?^```/gm, '');

/** As GitHub makes them of headings. */
const anchorsOf = (path) =>
  [...proseOf(path).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );

const linksOf = (path) =>
  [...proseOf(path).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => ({
    target: file ? join(dirname(path), file) : path,
    anchor,
  }));

const resolves = ({ target, anchor }) =>
  existsSync(target) && (anchor === undefined || anchorsOf(target).includes(anchor));

test.each(['README.md', ...PAGES])('every relative link and anchor in %s resolves', (path) =>
  expect(linksOf(path).filter((link) => !resolves(link))).toEqual([]),
);

test('the README links every page of the manual', () =>
  expect(linksOf('README.md').map(({ target }) => target)).toEqual(expect.arrayContaining(PAGES)));
