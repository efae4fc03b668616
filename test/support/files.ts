import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';

export const scratch = () => mkdtempSync(join(process.env.REEFCAST_TEST_ROOT ?? tmpdir(), 'reefcast-'));

export function fileWith(content, name = 'file.csv', folder = scratch()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

export const csvRows = (text) => parse(text, { columns: true });
export const readCsv = (path) => csvRows(readFileSync(path));
export const at = (text) => Date.parse(text);
