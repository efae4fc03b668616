import { groupBy, remember } from '../../base/collections.js';
import { valueIn } from '../../base/numbers.js';
import { type Frame, MEAN_SPAN } from '../../nwp/frame.js';
import type { FeedSettings } from '../settings.js';

export interface AvailableFrame extends Frame {
  readonly availableAt: number;
  /** Absent for a site's one feed that has no name. */
  readonly feed?: string;
}

/** These come first in a row, so that a frame which has no others takes little room. */
const BASIC = ['SWDOWN', 'ACSWDNB', 'T2', MEAN_SPAN];

const layouts = new Map<string, ReadonlyMap<string, number>>();

/** One run's frames, in time order. Years of frames as objects would not fit in memory. */
export class PackedRun {
  readonly feed: string;
  readonly initTime: number;
  readonly times: readonly number[];
  readonly availableAt: readonly number[];
  /** False if it is sure to have no running sum of the radiation. */
  readonly hasSums: boolean;
  private readonly places: ReadonlyMap<string, number>;
  /** Where each frame's row begins in `cells`, and where the last ends. */
  private readonly starts = [0];
  private readonly cells: Float64Array;

  constructor(unordered: readonly AvailableFrame[]) {
    const frames = unordered.toSorted((a, b) => a.validTime - b.validTime);
    const others = new Set<string>();
    const isBasic = frames.map(({ values }) => {
      let found = true;
      for (const name in values) {
        if (BASIC.includes(name)) continue;
        found = false;
        others.add(name);
      }
      return found;
    });
    const names = [...BASIC, ...others];
    this.hasSums = others.size > 0 || frames.some(({ values }) => values.ACSWDNB > 0);
    this.feed = frames[0].feed ?? '';
    this.initTime = frames[0].initTime;
    this.times = frames.map(({ validTime }) => validTime);
    this.availableAt = frames.map(({ availableAt }) => availableAt);
    this.places = remember(layouts, JSON.stringify(names), () => new Map(names.map((name, place) => [name, place])));
    isBasic.forEach((each, frame) => this.starts.push(this.starts[frame] + (each ? BASIC.length : names.length)));
    this.cells = new Float64Array(this.starts[frames.length]);
    frames.forEach(({ values }, frame) => {
      const { cells, starts } = this;
      const start = starts[frame];
      // Fixed names are read more quickly, and most frames have no others.
      cells[start] = values.SWDOWN;
      cells[start + 1] = values.ACSWDNB ?? NaN;
      cells[start + 2] = values.T2 ?? NaN;
      cells[start + 3] = values[MEAN_SPAN] ?? NaN;
      for (let cell = start + BASIC.length; cell < starts[frame + 1]; cell++)
        cells[cell] = valueIn(values, names[cell - start]);
    });
  }

  /** NaN if the frame lacks it. */
  value(frame: number, name: string): number {
    const cell = this.starts[frame] + (this.places.get(name) ?? Infinity);
    return cell < this.starts[frame + 1] ? this.cells[cell] : NaN;
  }

  names(frame: number): string[] {
    return [...this.places.keys()].filter((name) => !Number.isNaN(this.value(frame, name)));
  }
}

/** The runs among some frames, without those of their spin-up and those that lack the radiation. */
export function packRuns(frames: readonly AvailableFrame[], feeds: readonly FeedSettings[]): PackedRun[] {
  return feeds.flatMap(({ name, spinUp }) => {
    const usable = frames.filter(
      ({ feed = '', initTime, validTime, values }) =>
        feed === name && validTime > initTime && validTime - initTime >= spinUp && 'SWDOWN' in values,
    );
    return [...groupBy(usable, ({ initTime }) => initTime).values()].map((run) => new PackedRun(run));
  });
}
