import { sum } from '../../src/base/numbers.js';
import { formatTime, HOUR } from '../../src/base/time.js';
import type { SourceFile } from '../../src/sources/files.js';
import type { Db } from '../../src/store/database.js';
import type { Context } from '../stage.js';

/** What one feed of measurements stored. */
export interface FeedChanges {
  /** How many samples were new or changed. */
  readonly saved: number;
  /** The time of the first of them: Infinity if there is none, and -Infinity after an edit of the settings. */
  readonly firstChange: number;
  /** The UTC days whose means must be worked out again. */
  readonly days: readonly number[];
}

export const NO_CHANGES: FeedChanges = { saved: 0, firstChange: Infinity, days: [] };

/** One reading of one of a site's feeds of measurements, with its files listed. */
export interface FeedPass<Changes extends FeedChanges = FeedChanges> {
  readonly hasWork: boolean;
  /** Whether the work is small enough to be held in memory beside that of a whole batch. */
  readonly isSmall: boolean;
  readonly store: (tx: Db) => Promise<Changes>;
  /** Throws if the feed has failed, though it may have given something. */
  readonly close: () => Promise<void>;
}

const SMALL_BYTES = 256 * 1024;

export const areSmall = (files: readonly SourceFile[]): boolean => sum(files.map(({ size }) => size)) <= SMALL_BYTES;

/** What to say of a file whose newest value is stamped `last`, if that is yet to come. */
export function futureProblem(last: number | undefined, block: string, { now, replay }: Context): string | undefined {
  if (replay || last === undefined || last <= now + HOUR / 2) return undefined;
  return `has measurements from the future (${formatTime(last)}); check ${block}.timezone`;
}
