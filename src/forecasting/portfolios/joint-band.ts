import { clamp, dot, quantile, round, sum } from '../../base/numbers.js';
import type { Stretch } from '../issuing/calibration.js';

export interface PowerBand {
  readonly powerKw: number;
  readonly powerP10Kw: number;
  readonly powerP90Kw: number;
}

/** How far a measured sum fell below and rose above its forecast, in first guesses at those sides of the band. */
export type JointError = readonly [lead: number, below: number, above: number];

/** Halfway between independent members and members that err as one. Only a first guess: their errors correct it. */
const PRIOR_CORRELATION = 0.5;
/** The errors that the first guess is worth: about three days of one lead. */
const PRIOR_ERRORS = 30;
/** A thousand independent members need a twentieth of the first guess. */
const STRETCH = { least: 0.02, most: 4 };
const LEVEL = 0.9;

/** The spread of a sum whose terms all have one correlation with each other. */
const jointWidth = (widths: readonly number[]): number =>
  Math.sqrt((1 - PRIOR_CORRELATION) * dot(widths, widths) + PRIOR_CORRELATION * sum(widths) ** 2);

function firstGuess(parts: readonly PowerBand[]): { value: number; lower: number; upper: number } {
  return {
    value: sum(parts.map(({ powerKw }) => powerKw)),
    lower: jointWidth(parts.map(({ powerKw, powerP10Kw }) => powerKw - powerP10Kw)),
    upper: jointWidth(parts.map(({ powerKw, powerP90Kw }) => powerP90Kw - powerKw)),
  };
}

export function jointError(lead: number, parts: readonly PowerBand[], observedKw: number): JointError {
  const { value, lower, upper } = firstGuess(parts);
  const inWidths = (error: number, width: number): number =>
    error === 0 ? 0 : round(clamp(error / width, -STRETCH.most, STRETCH.most), 4);
  return [lead, inWidths(value - observedKw, lower), inWidths(observedKw - value, upper)];
}

/** Stretches each side until it would have been missed one time in ten. With few errors, only part of the way. */
export function jointStretch(errors: readonly JointError[]): Stretch {
  if (errors.length === 0) return { down: 1, up: 1 };
  const trust = errors.length ** 2 / (errors.length ** 2 + PRIOR_ERRORS ** 2);
  const factor = (ratios: readonly number[]): number => Math.max(STRETCH.least, quantile(ratios, LEVEL)) ** trust;
  return { down: factor(errors.map(([, below]) => below)), up: factor(errors.map(([, , above]) => above)) };
}

export function jointBand(parts: readonly PowerBand[], { down, up }: Stretch, capacityKw: number): PowerBand {
  if (parts.length === 0) return { powerKw: NaN, powerP10Kw: NaN, powerP90Kw: NaN };
  const { value, lower, upper } = firstGuess(parts);
  return {
    powerKw: round(value, 1),
    powerP10Kw: round(Math.max(0, value - down * lower), 1),
    powerP90Kw: round(Math.max(value, Math.min(capacityKw, value + up * upper)), 1),
  };
}
