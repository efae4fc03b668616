import { unique } from '../base/collections.js';

/** A planned outage or curtailment: from `from` until `to`, the plant gives at most this much. */
export interface Limit {
  readonly from: number;
  readonly to: number;
  readonly availableKw: number;
}

/** The limits that touch a span. */
export const limitsDuring = (limits: readonly Limit[], start: number, end: number): Limit[] =>
  limits.filter(({ from, to }) => from < end && to > start);

/** The mean over a span of a steady power, cut off by the lowest limit at each moment. */
export function underLimits(kw: number, limits: readonly Limit[], start: number, end: number): number {
  const touching = limitsDuring(limits, start, end);
  if (touching.length === 0) return kw;
  const changes = touching.flatMap(({ from, to }) => [from, to]).filter((time) => time > start && time < end);
  const edges = unique([start, ...changes, end]).sort((a, b) => a - b);
  let energy = 0;
  for (let i = 1; i < edges.length; i++) {
    const ceilings = limitsDuring(touching, edges[i - 1], edges[i]).map(({ availableKw }) => availableKw);
    energy += Math.min(kw, ...ceilings) * (edges[i] - edges[i - 1]);
  }
  return energy / (end - start);
}

/** In one order, and none twice. */
export function orderedLimits(limits: readonly Limit[]): Limit[] {
  const distinct = new Map(limits.map((limit) => [`${limit.from} ${limit.to} ${limit.availableKw}`, limit]));
  return [...distinct.values()].sort((a, b) => a.from - b.from || a.to - b.to || a.availableKw - b.availableKw);
}

/**
 * The limits after their file has been read again at `now`. The file rules the future. Of a limit that it no longer has,
 * what has passed did happen and is kept, unless the file has another row for that time.
 */
export function revisedLimits(stored: readonly Limit[], inFile: readonly Limit[], now: number): Limit[] {
  const passed = stored.filter(({ from }) => from < now).map((limit) => ({ ...limit, to: Math.min(limit.to, now) }));
  return orderedLimits([...passed.filter(({ from, to }) => limitsDuring(inFile, from, to).length === 0), ...inFile]);
}
