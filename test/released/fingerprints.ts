import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { digest } from '../../src/base/digest.js';

// The releases' expected values were worked out by these rules, so they cannot change.

/** The last digits of a sum depend on the order of its rows. */
const textOf = (value) => JSON.stringify(value, (_, each) => (typeof each === 'number' ? +each.toFixed(5) : each));

/** Each column's name and type, in order. */
export async function readColumns(query, view) {
  const columns = await query(`
    select attname || ' ' || format_type(atttypid, atttypmod) as text from pg_attribute
    where attrelid = 'reefcast.${view}'::regclass and attnum > 0 order by attnum`);
  return columns.map(({ text }) => text);
}

export async function readRows(query, view) {
  const rows = await query(`select row_to_json(v)::text as text from reefcast.${view} v`);
  return rows.map(({ text }) => JSON.parse(text));
}

/** Of some columns, whatever the rows' order. Each has a digest of its own, so that a failure says where. */
export function rowsFingerprint(rows, names) {
  const digestOf = (some) => digest(rows.map((row) => textOf(some.map((name) => row[name]))).sort());
  const byColumn = Object.fromEntries(names.map((name) => [name, digestOf([name]).slice(0, 8)]));
  return { rows: rows.length, byColumn, digest: digestOf(names) };
}

/** For each field of a JSON answer, such as `forecasts.ghi`, the number of its values and their digest, in order. */
export function answerFingerprint(answer) {
  const fields = {};
  const visit = (value, path) => {
    if (Array.isArray(value)) value.forEach((each) => visit(each, path));
    else if (value === null || typeof value !== 'object') (fields[path.join('.')] ??= []).push(textOf(value));
    else for (const [key, each] of Object.entries(value)) visit(each, [...path, key]);
  };
  visit(answer, []);
  return Object.fromEntries(
    Object.entries(fields).map(([path, values]) => [path, `${values.length} ${digest(values).slice(0, 8)}`]),
  );
}

/** The rows of each exported file, by its path in the folder. No generated value needs quotes. */
export function readExports(folder) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) => path.endsWith('.csv'));
  const rowsOf = (path) => {
    const [names, ...lines] = readFileSync(join(folder, path), 'utf8')
      .trim()
      .split(/\r?\n/)
      .map((line) => line.split(','));
    return lines.map((cells) => Object.fromEntries(names.map((name, i) => [name, cells[i]])));
  };
  return Object.fromEntries(paths.sort().map((path) => [path, rowsOf(path)]));
}
