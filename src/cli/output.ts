import { accessSync, constants, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { inFile, InputError } from '../base/errors.js';
import { firstLines } from '../reporting/lists.js';
import { plainTable, printable, type TextTable } from '../reporting/text-table.js';

/** Results go to stdout, and all else to stderr. */
export const print = (text: string): void => void process.stdout.write(`${printable(text)}\n`);
export const note = (text: string): void => void process.stderr.write(`${printable(text)}\n`);
export const printTables = (...tables: readonly TextTable[]): void => print(tables.map(plainTable).join('\n\n'));

export const warn = (subject: string, text: string): void => note(`warning: ${subject}: ${text}`);

const LABEL_WIDTH = 9;
const MOST_LISTED = 12;

export const labelledLine = (label: string, text: string): string => `  ${label.padEnd(LABEL_WIDTH)} ${text}`;

/** For a command whose --json has the rest. */
export const labelledList = (label: string, lines: readonly string[]): string[] =>
  firstLines(lines, MOST_LISTED, '--json').map((line) => labelledLine(label, line));

const BAR_STEPS = 1000;

/** Shows a bar while `work` runs, on a terminal only. */
export async function withProgress<T>(
  label: string,
  work: (report: (share: number, detail?: string) => void) => Promise<T>,
): Promise<T> {
  if (!process.stderr.isTTY) return work(() => undefined);
  const { SingleBar } = await import('cli-progress');
  const bar = new SingleBar({
    format: `${label} [{bar}] {percentage}% {duration_formatted} {detail}`,
    barsize: 24,
    clearOnComplete: true,
    linewrap: true,
  });
  bar.start(BAR_STEPS, 0, { detail: '' });
  return work((share, detail = '') => bar.update(Math.round(share * BAR_STEPS), { detail })).finally(() => bar.stop());
}

/** Before long work, so that its result is not lost to a mistyped path. */
export function checkWritable(path: string | undefined): void {
  if (path === undefined) return;
  inFile(dirname(resolve(path)), () => accessSync(dirname(resolve(path)), constants.W_OK));
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory())
    throw new InputError(`${path}: is a folder, not a file`);
}
