import { expect, test } from 'vitest';
import { readConfigFile } from '../../src/config/config-file.js';
import { fileWith } from '../support/files.js';

const read = (content) => readConfigFile(fileWith(content, 'reefcast.yaml'));
const bytes = (text) => Buffer.from(text, 'latin1');

test.each([
  ['Cyrillic', '\xd1\xee\xeb\xed\xf6\xe5'],
  ['Polish', '\xa3\xf3d\x9f'],
  ['Turkish', 'Mu\xf0la'],
  ['Chinese', '\xb9\xe2\xb7\xfc'],
])('a %s name in its code page is refused, by its line', (_, name) =>
  expect(() => read(bytes(`id: a\nname: ${name}\n`))).toThrow(/line 2: .*save the file as UTF-8/),
);

test.each(['Logroño', 'Großräschen Süd', 'São João', 'Estação', 'Île à Vache', 'Roof 30° 2'])(
  '%s in Windows-1252 is read',
  (name) => expect(read(bytes(`name: ${name}\n`))).toEqual({ name }),
);

test("a code page does no harm in a comment, or in a column's name that is garbled as its file is", () =>
  expect(read(bytes('# \xd1\xee\xeb\ncolumn: \xd1\xee\xeb\n'))).toEqual({ column: 'Ñîë' }));

test('no-break spaces and minus signs from a web page are mended in the layout, and kept in text', () => {
  const pasted = 'sites:\n~~-~id:~a~#~note\n~~~~longitude:~−4.05~\n~~~~station:~{~path:~my~file,~column:~"a,~b"~}\n';
  expect(read(pasted.replaceAll('~', '\u00a0'))).toEqual({
    sites: [{ id: 'a', longitude: -4.05, station: { path: 'my\u00a0file', column: 'a,\u00a0b' } }],
  });
});
