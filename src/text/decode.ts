import { isAscii, isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { codeOf, InputError, messageOf } from '../base/errors.js';

export const MAX_TEXT_BYTES = 256 * 2 ** 20;

const tooLarge = (limit: number): InputError =>
  new InputError(`is larger than the limit of ${limit / 2 ** 20} MB of text; split it into several files`);
const startsWith = (bytes: Buffer, hex: string): boolean => bytes.toString('hex', 0, hex.length / 2) === hex;

function unzip(bytes: Buffer, limit: number): Buffer {
  try {
    return gunzipSync(bytes, { maxOutputLength: limit });
  } catch (error) {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(limit);
    throw new InputError(`is a damaged or unfinished gzip file (${messageOf(error)})`);
  }
}

const HEAD_BYTES = 200;
/** Of the head. In Latin text it is nearly a half. */
const LEAST_ZEROS = 0.35;

/** UTF-16 shows itself by its byte-order mark, or by the zero in every other byte of Latin text. */
function markedEncoding(bytes: Buffer): string | undefined {
  if (startsWith(bytes, 'fffe0000') || startsWith(bytes, '0000feff'))
    throw new InputError('is UTF-32 text; save it as UTF-8');
  if (startsWith(bytes, 'efbbbf')) return 'utf-8';
  const zeros = (parity: number): number =>
    bytes.subarray(0, HEAD_BYTES).filter((byte, i) => byte === 0 && i % 2 === parity).length;
  const most = Math.min(bytes.length, HEAD_BYTES) * LEAST_ZEROS;
  if (startsWith(bytes, 'fffe') || (zeros(1) > most && zeros(0) < most / 4)) return 'utf-16le';
  if (startsWith(bytes, 'feff') || (zeros(0) > most && zeros(1) < most / 4)) return 'utf-16be';
  return undefined;
}

/** Whether text is in a code page, which nothing in it names. */
export const isCodePage = (bytes: Buffer): boolean => markedEncoding(bytes) === undefined && !isUtf8(bytes);

export const isGzip = (bytes: Buffer): boolean => startsWith(bytes, '1f8b');
export const isZip = (bytes: Buffer): boolean => startsWith(bytes, '504b0304');
const isOldSpreadsheet = (bytes: Buffer): boolean => startsWith(bytes, 'd0cf11e0');

function decode(bytes: Buffer, encoding?: string): string {
  // Code pages agree on digits and punctuation, so a wrong one can garble a column's name but no value.
  const name = markedEncoding(bytes) ?? encoding ?? (isUtf8(bytes) ? 'utf-8' : 'windows-1252');
  if (name !== 'utf-8') return new TextDecoder(name).decode(bytes);
  // A TextDecoder would take four times the memory.
  const body = bytes.subarray(startsWith(bytes, 'efbbbf') ? 3 : 0);
  return body.toString(isAscii(body) ? 'latin1' : 'utf8');
}

const SLICE = 2 ** 20;

/** In slices, since replacing millions of them at once takes several times the text's memory. */
function withPlainLineEnds(text: string): string {
  if (!text.includes('\r')) return text;
  const slices: string[] = [];
  for (let start = 0, end; start < text.length; start = end) {
    end = text.indexOf('\n', start + SLICE) + 1 || text.length;
    slices.push(
      text
        .slice(start, end)
        .split(/\r+\n|\r/)
        .join('\n'),
    );
  }
  return slices.join('');
}

/** Text with `\n` line ends, from plain or gzipped bytes. */
export function decodeText(raw: Buffer, encoding?: string, limit: number = MAX_TEXT_BYTES): string {
  const bytes = isGzip(raw) ? unzip(raw, limit) : raw;
  if (isZip(bytes) || isOldSpreadsheet(bytes)) {
    throw new InputError('is a spreadsheet or a zip archive, not text; save or unpack it as CSV');
  }
  const decoded = decode(bytes, encoding);
  // Loggers and DOS tools pad the end with NUL or Ctrl-Z.
  let end = decoded.length;
  while (end > 0 && '\0\x1a'.includes(decoded[end - 1])) end--;
  const text = withPlainLineEnds(decoded.slice(0, end)).replaceAll('\ufeff', '');
  if (text.slice(0, 4096).includes('\0')) throw new InputError('is binary data, not text');
  if (text.trim() === '') throw new InputError('is empty');
  return text;
}

export function readBytes(path: string, limit: number = MAX_TEXT_BYTES): Buffer {
  if (statSync(path).size > limit) throw tooLarge(limit);
  return readFileSync(path);
}

export const readText = (path: string, encoding?: string, limit: number = MAX_TEXT_BYTES): string =>
  decodeText(readBytes(path, limit), encoding, limit);
