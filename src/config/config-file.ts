import { existsSync } from 'node:fs';
import { type Document, LineCounter, parseDocument, visit, isPair, isScalar } from 'yaml';
import { inFile, InputError } from '../base/errors.js';
import { decodeText, isCodePage, readBytes } from '../text/decode.js';

export const MAX_CONFIG_BYTES = 4 * 2 ** 20;
export const LEGACY_ENCODING = 'is in a legacy encoding, so its letters cannot be known; save the file as UTF-8';

/** Web pages and word processors put in spaces that YAML does not count as such, and ones that have no width. */
const ODD_SPACE = /[^\S\n\t ]/g;
const NO_WIDTH = /[\u200b\u2060]/g;
const LAYOUT = /^[^\S\n]*(?:-[^\S\n]+)*|(?<=[:,[{])[^\S\n]+|[^\S\n]+(?=[#\]}:]|$)/gm;

/** Mends pasted text where it makes the YAML's structure. Inside a name or a path, such a space may be meant. */
function asTyped(text: string): string {
  const mend = (part: string): string =>
    part
      .replace(NO_WIDTH, '')
      .replace(LAYOUT, (spaces) => spaces.replace(ODD_SPACE, ' '))
      .replace(/(?<=[:,[] *)[−–](?=\d)/g, '-');
  return text
    .split(/((?<=[:,[-]\s*)(?:"[^"\n]*"|'[^'\n]*'))/)
    .map((part, i) => (i % 2 === 0 ? mend(part) : part))
    .join('');
}

/**
 * Western European text has an accented letter or two in a word of plain ones. Other alphabets, taken for it, give runs
 * of them, or signs and rare letters inside words.
 */
export const NOT_WESTERN = /[^\0-\x7f]{3}|(?<![a-z])[À-ÿ]{2}(?![a-z])|[\x80-\x9fŸ£¥¦¨¯¹¼½¾ÐÝÞðýþ]|[³¿][a-z]|[a-z]¿/i;

/** A column's name is left alone: it is garbled as the station's file is, and so still finds its column. */
function checkWestern(document: Document, lines: LineCounter): void {
  visit(document, {
    Scalar(_, { value, range }, path) {
      const pair = path.findLast(isPair);
      const isColumn = isScalar(pair?.key) && /column$/.test(String(pair.key.value));
      if (isColumn || typeof value !== 'string' || !NOT_WESTERN.test(value)) return;
      const { line } = lines.linePos(range?.[0] ?? 0);
      throw new InputError(`line ${line}: ${LEGACY_ENCODING}`);
    },
  });
}

/** The YAML's content, not yet checked. */
export function readConfigFile(path: string): unknown {
  if (!existsSync(path))
    throw new InputError(`${path}: does not exist; write a config with "reefcast init", or name one with --config`);
  return inFile(path, (): unknown => {
    const bytes = readBytes(path, MAX_CONFIG_BYTES);
    const lineCounter = new LineCounter();
    const text = asTyped(decodeText(bytes, undefined, MAX_CONFIG_BYTES));
    const document = parseDocument(text, { merge: true, lineCounter });
    const [error] = document.errors;
    if (error) throw new InputError(error.message.split('\n')[0].replace(/:$/, ''));
    if (isCodePage(bytes)) checkWestern(document, lineCounter);
    return document.toJS({ maxAliasCount: 100_000 });
  });
}
