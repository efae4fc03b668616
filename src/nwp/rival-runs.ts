import { groupBy, unique } from '../base/collections.js';
import { formatTime } from '../base/time.js';
import type { Frame } from './frame.js';

/** What a file gave, in brief. */
export interface Extent {
  readonly runs: readonly number[];
  readonly from: number;
  readonly to: number;
  /** Only the surface variables: a column's values depend on which others its file has. */
  readonly variables: readonly string[];
}

export type RunSource = Extent & { readonly name: string };

export function extentOf(frames: readonly Frame[]): Extent {
  const variables = new Set<string>();
  for (const { values } of frames) for (const name in values) variables.add(name);
  const times = frames.map(({ validTime }) => validTime).sort((a, b) => a - b);
  return {
    runs: unique(frames.map(({ initTime }) => initTime)),
    from: times.at(0) ?? 0,
    to: times.at(-1) ?? 0,
    variables: [...variables].filter((name) => !name.includes('@')),
  };
}

/** Two copies of one value may be packed or rounded differently. */
const SAME = { margin: 0.06, share: 1e-4 };

const differ = (a: number, b: number): boolean => Math.abs(a - b) > SAME.margin + SAME.share * Math.abs(a);

function findClash(
  run: readonly Frame[],
  taken: readonly Frame[],
  others: readonly RunSource[],
): { rival: string; what: string } | undefined {
  const byTime = new Map(taken.map(({ validTime, values }) => [validTime, values]));
  for (const { validTime, values } of run) {
    const earlier = byTime.get(validTime) ?? {};
    for (const other of others.filter(({ from, to }) => from <= validTime && validTime <= to)) {
      const name = other.variables.find((variable) => differ(values[variable], earlier[variable]));
      if (name) return { rival: other.name, what: `${name} at ${formatTime(validTime)}` };
    }
  }
  return undefined;
}

/** Leaves out each run that another file of the feed has given with other values, as an ensemble's members do. */
export async function withoutRivalRuns(
  frames: readonly Frame[],
  sources: readonly RunSource[],
  takenOf: (initTime: number) => Promise<Frame[]> | Frame[],
): Promise<{ frames: readonly Frame[]; rivals: string[]; problem?: string }> {
  const refused = new Set<number>();
  const rivals = new Set<string>();
  let problem: string | undefined;
  for (const [initTime, run] of groupBy(frames, (frame) => frame.initTime)) {
    const { from, to } = extentOf(run);
    const others = sources.filter((other) => other.from <= to && from <= other.to && other.runs.includes(initTime));
    const clash = others.length > 0 ? findClash(run, await takenOf(initTime), others) : undefined;
    if (!clash) continue;
    refused.add(initTime);
    rivals.add(clash.rival);
    problem ??=
      `its run of ${formatTime(initTime)} is left out, since ${clash.rival} has that run with another ${clash.what}; ` +
      'if they are members of an ensemble, let the feed name only one; if this one is a correction, remove the other';
  }
  return { frames: frames.filter(({ initTime }) => !refused.has(initTime)), rivals: [...rivals], problem };
}
