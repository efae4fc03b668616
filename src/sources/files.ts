import { existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { globSync, isDynamicPattern } from 'tinyglobby';
import { codeOf, InputError, messageOf } from '../base/errors.js';

export interface SourceFile {
  /** What the user knows it by: its path, or its URL without secrets. */
  readonly name: string;
  readonly path: string;
  readonly size: number;
  readonly modified: number;
}

/** What every reader says of a file, beside its data. */
export interface FileOutcome {
  /** Why the file, or a part of it, could not be used. */
  readonly problem?: string;
  /** Whether the file must be read again even if it does not change. */
  readonly unfinished?: boolean;
}

/** Only an InputError is a verdict on the content. Any other failure, such as of a permission or a disk, may pass. */
export const failureOf = (error: unknown): FileOutcome => ({
  problem: codeOf(error) === 'EACCES' ? 'cannot be opened: permission denied' : messageOf(error),
  unfinished: !(error instanceof InputError),
});

export const joinProblems = (...problems: (string | undefined)[]): string | undefined =>
  problems.filter(Boolean).join('; ') || undefined;

const UNFINISHED = ['**/*.part', '**/*.tmp', '**/*.crdownload', '**/~$*'];

/** Undefined if the file has gone since it was listed. */
export function describeFile(path: string, name: string = path): SourceFile | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats && { name, path, size: stats.size, modified: stats.mtimeMs };
}

/** A file, a folder with all below it, or a glob. Oldest first, so that a later file's corrections win. */
export function listFiles(place: string): SourceFile[] {
  const stats = statSync(place, { throwIfNoEntry: false });
  if (!stats && !isDynamicPattern(place)) throw new InputError(`${place}: does not exist`);
  // The part that exists is taken literally, whatever brackets its name has.
  let cwd = place;
  while (!existsSync(cwd)) cwd = dirname(cwd);
  const pattern = stats ? '**' : place.slice(cwd.length).replace(/^[\\/]/, '');
  const paths = stats?.isFile() ? [place] : globSync(pattern, { cwd, absolute: true, ignore: UNFINISHED });
  if (paths.length === 0) throw new InputError(`${place}: holds no files`);
  return paths
    .flatMap((path) => describeFile(path) ?? [])
    .sort((a, b) => a.modified - b.modified || (a.name < b.name ? -1 : 1));
}
