import { groupBy } from '../base/collections.js';
import { SECOND } from '../base/time.js';
import { type Frame, isShortWave, MEAN_SPAN } from './frame.js';

/** Means over one span of one run. */
interface Span {
  readonly start: number;
  readonly end: number;
  readonly means: Readonly<Record<string, number>>;
}

/** The spans that lead, without gap or overlap, from `start` to the end of `last`. Undefined if there are none. */
function tiling(start: number, last: Span, byEnd: ReadonlyMap<number, Span>): Span[] | undefined {
  const tiles: Span[] = [];
  for (let tile: Span | undefined = last; tile && tile.start >= start; tile = byEnd.get(tile.start)) {
    tiles.push(tile);
    if (tile.start === start) return tiles;
  }
  return undefined;
}

/** What is left of a span once the earlier ones that it begins with are taken away. */
function remainder(span: Span, earlier: readonly Span[], byEnd: ReadonlyMap<number, Span>): Span {
  const names = Object.keys(span.means);
  const leading = names.includes('SWDOWN') ? 'SWDOWN' : names[0];
  const energy = ({ start, end, means }: Span, name: string): number => means[name] * (end - start);
  for (let i = earlier.length - 1; i >= 0 && earlier[i].end > span.start; i--) {
    const start = earlier[i].end;
    const tiles = start < span.end ? tiling(span.start, earlier[i], byEnd) : undefined;
    if (!tiles?.every(({ means }) => leading in means)) continue;
    const left = (name: string): number => tiles.reduce((rest, tile) => rest - energy(tile, name), energy(span, name));
    const means = names.map((name) => [name, left(name) / (span.end - start)] as const);
    return { start, end: span.end, means: Object.fromEntries(means.filter(([, mean]) => !Number.isNaN(mean))) };
  }
  return span;
}

/**
 * Turns running means, which share their start, into means of the step since the frame before. The frames are of one
 * feed, in any order. A mean whose earlier part is not among them stays as it is, and a variable that the earlier part
 * lacks is left out. The earlier part may be in steps already, so the frames of several files can be passed again.
 */
export function withoutRunningMeans<F extends Frame>(frames: readonly F[]): F[] {
  const changed = new Map<F, F>();
  const averaged = frames.filter(({ values }) => values[MEAN_SPAN] > 0);
  for (const run of groupBy(averaged, ({ initTime }) => initTime).values()) {
    const earlier: Span[] = [];
    const byEnd = new Map<number, Span>();
    for (const frame of run.sort((a, b) => a.validTime - b.validTime)) {
      const entries = Object.entries(frame.values);
      const means = entries.filter(([name]) => isShortWave(name));
      if (means.length === 0) continue;
      const end = frame.validTime;
      const whole = { start: end - frame.values[MEAN_SPAN] * SECOND, end, means: Object.fromEntries(means) };
      const step = remainder(whole, earlier, byEnd);
      earlier.push(step);
      byEnd.set(end, step);
      if (step === whole) continue;
      const values = Object.fromEntries(entries.filter(([name]) => !isShortWave(name)));
      // Rounding in the file can take a dark step just below zero.
      for (const name in step.means) values[name] = Math.max(0, step.means[name]);
      values[MEAN_SPAN] = (end - step.start) / SECOND;
      changed.set(frame, { ...frame, values });
    }
  }
  return frames.map((frame) => changed.get(frame) ?? frame);
}
