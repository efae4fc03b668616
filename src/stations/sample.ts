import { gapsBetween, quantile } from '../base/numbers.js';
import { ceilTo, floorTo, HOUR, roundTo, SECOND } from '../base/time.js';
import { FINE_STEP, type Label } from '../solar/clear-sky.js';

/** What a meter's value needs besides, where it does not simply come with its row. */
export interface PowerTiming {
  /** When it could first be worked out. */
  knownAt?: number;
  /** When it was shown to be wrong. */
  retractedAt?: number;
  /** Set if it is the mean over this longer span, within which the power is not known. */
  extent?: { readonly from: number; readonly to: number };
}

export interface Sample {
  readonly time: number;
  readonly label: Label;
  /** W/m², NaN if missing. */
  readonly ghi: number;
  /** Whether the file's own quality flag condemns it. */
  readonly suspect: boolean;
  /** The file's other numeric columns. */
  readonly extras: Readonly<Record<string, number>>;
  /** Set only where they are not all as `suspect` says, having come from several rows: the extras that are condemned. */
  readonly suspectExtras?: readonly string[];
  /** It is worked out from other samples, and never stored. */
  readonly powerTiming?: PowerTiming;
}

type Values = Omit<Sample, 'time' | 'label'>;

export const isSuspect = ({ suspect, suspectExtras }: Values, extra: string): boolean =>
  suspectExtras?.includes(extra) ?? suspect;

/** `suspectExtras`, if it is needed. */
export const suspicion = (
  suspect: boolean,
  extras: Sample['extras'],
  flagged: string[],
): Partial<Values> | undefined =>
  flagged.length === (suspect ? Object.keys(extras).length : 0) ? undefined : { suspectExtras: flagged };

/** The later row, with the earlier one's values where it has none: a blank cell erases nothing. */
export function overlaid<Row extends Values>(earlier: Row, later: Row): Row {
  const { ghi, suspect } = Number.isNaN(later.ghi) ? earlier : later;
  const extras = { ...earlier.extras, ...later.extras };
  const flagged = Object.keys(extras).filter((name) =>
    isSuspect(Object.hasOwn(later.extras, name) ? later : earlier, name),
  );
  return { ...later, ghi, suspect, extras, suspectExtras: suspicion(suspect, extras, flagged)?.suspectExtras };
}

/** The end of the period that a sample's stamp falls in. */
export const periodEndOf = ({ time, label }: Pick<Sample, 'time' | 'label'>, length: number): number =>
  label === 'start' ? floorTo(time, length) + length : ceilTo(time, length);

export const hourOf = (sample: Pick<Sample, 'time' | 'label'>): number => periodEndOf(sample, HOUR);

/** A stamp this close to a whole step stands for it: loggers take a moment to wake and to write. */
export const JITTER = 30 * SECOND;

/** When a sample can first be of use to periods of this length. */
export const dueAt = ({ time, label }: Pick<Sample, 'time' | 'label'>, length: number): number =>
  periodEndOf({ time: label === 'start' ? time : time - JITTER, label }, length);

/** The stamp without its jitter, and the span that the sample is the mean of. An instant's span is empty. */
export function spanOf(
  { time, label }: Pick<Sample, 'time' | 'label'>,
  step: number,
): { stamp: number; start: number; end: number } {
  const whole = roundTo(time, FINE_STEP);
  const stamp = step >= FINE_STEP && Math.abs(time - whole) <= JITTER ? whole : time;
  const length = label === 'instant' || Number.isNaN(step) ? 0 : step;
  return label === 'start'
    ? { stamp, start: stamp, end: stamp + length }
    : { stamp, start: stamp - length, end: stamp };
}

/** Gaps that a step is judged from. */
export const STEP_MEMORY = 16;
/** The first samples have too few before them, and go by this many first gaps. */
const FIRST_GAPS = 4;
/** A gap within this share of a step that divides the hour stands for that step. */
const STEP_JITTER = 0.05;

/**
 * The sampling step at each time, from the gaps before it: a logger's step can change, and later samples must not
 * change an earlier hour. The lower quartile ignores missing rows. NaN for a lone sample.
 */
export function localSteps(times: readonly number[]): number[] {
  const gaps = gapsBetween(times);
  let step = NaN;
  return times.map((_, i) => {
    if (i > STEP_MEMORY && gaps[i - 1] === step && gaps[i - 1 - STEP_MEMORY] === step) return step;
    const recent = gaps.slice(Math.max(0, i - STEP_MEMORY), Math.max(i, FIRST_GAPS)).sort((a, b) => a - b);
    const gap = recent.length > 0 ? recent[(recent.length - 1) >> 2] : NaN;
    const even = roundTo(HOUR / Math.max(1, Math.round(HOUR / gap)), SECOND);
    return (step = Math.abs(even - gap) <= STEP_JITTER * gap ? even : gap);
  });
}

export const usualStep = (times: readonly number[]): number => quantile(localSteps(times), 0.5);
