import { clamp, dot, orElse, quantile, round } from '../../base/numbers.js';
import { fitQuantile } from '../../learning/quantile-regression.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import type { Situation } from '../features/features.js';
import { LOOKBACK, type Known } from '../history/history.js';
import type { Inputs } from '../settings.js';

/** A forecast with the distances down to its p10 and up to its p90, before recent errors have corrected them. */
export interface Estimate {
  readonly ghi: number;
  readonly lowerWidth: number;
  readonly upperWidth: number;
}

export interface PastEstimate extends Estimate {
  readonly validTime: number;
}

export interface BandModel {
  readonly lower: readonly number[];
  readonly upper: readonly number[];
}

/** What the size of an error is regressed on. Stored band models depend on this order. */
function terms({ known, validTime, get }: Situation, inputs: Inputs, ghi: number): number[] {
  const clearSky = known.clearSky(validTime);
  const index = ghi / clearSky;
  const clear = inputs === 'wrf' ? 1 : orElse(get('station.site_clear'), 1);
  const shortfall = clamp(clear - index, -0.2, 1);
  const wrf =
    inputs === 'station'
      ? []
      : [get('wrf.unevenness'), Math.min(0.3, get('wrf.below_clear')), Math.abs(index - get('wrf.index'))];
  // Before sunrise the station has seen nothing of today's sky, and its calm readings mean little.
  const unseen = inputs === 'wrf' ? 0 : Math.max(0, 1 - get('sun.now') / 100);
  const station =
    inputs === 'wrf'
      ? []
      : [get('station.spread'), get('station.unevenness'), Math.abs(index - get('station.newest_carried')), unseen];
  const relative = [
    1,
    shortfall,
    Math.max(0, shortfall - 0.15),
    Math.max(0, shortfall - 0.45),
    clearSky / 1000,
    ...wrf,
    ...station,
  ];
  return [0.05, ...relative.map((term) => (orElse(term, 0) * clearSky) / 1000)];
}

/** Quantile regression on errors that the model made out of sample. */
export function fitBands(
  cases: readonly { situation: Situation; ghi: number; observed: number }[],
  inputs: Inputs,
): BandModel {
  const rows = cases.map(({ situation, ghi }) => terms(situation, inputs, ghi));
  const errors = cases.map(({ ghi, observed }) => observed - ghi);
  const fit = (level: number): number[] => fitQuantile(rows, errors, level, 1, 1e-3).map((value) => round(value, 4));
  return { lower: fit(0.1), upper: fit(0.9) };
}

export function withWidths(ghi: number, clearSky: number, lowError: number, highError: number): Estimate {
  const width = (error: number): number => round(Math.max(error, 0.02 * clearSky, Math.min(1, clearSky)), 2);
  return { ghi: round(ghi, 2), lowerWidth: width(-lowError), upperWidth: width(highError) };
}

export function estimateWith(bands: BandModel, situation: Situation, inputs: Inputs, ghi: number): Estimate {
  const row = terms(situation, inputs, ghi);
  return withWidths(ghi, situation.known.clearSky(situation.validTime), dot(row, bands.lower), dot(row, bands.upper));
}

const LEAST_ERRORS = 30;

/** Stretches each side of the band until it would have been missed one time in ten over the last month. */
export function bandOf(
  estimate: Estimate,
  past: readonly PastEstimate[],
  known: Known,
  validTime: number,
): { p10: number; p90: number } {
  const errors = past
    .filter((each) => each.validTime > known.time - LOOKBACK && known.clearSky(each.validTime) >= DAYLIGHT)
    .map(({ validTime: time, ghi, lowerWidth, upperWidth }) => ({
      lowerWidth,
      upperWidth,
      error: known.ghi(time) - ghi,
    }))
    .filter(({ error, lowerWidth }) => !Number.isNaN(error) && lowerWidth > 0);
  const trust = errors.length < LEAST_ERRORS ? 0 : errors.length / (errors.length + LEAST_ERRORS);
  const stretch = (ratios: readonly number[]): number =>
    trust === 0 ? 1 : 1 + trust * (clamp(quantile(ratios, 0.9), 0.3, 3) - 1);
  const down = estimate.lowerWidth * stretch(errors.map(({ error, lowerWidth }) => -error / lowerWidth));
  const up = estimate.upperWidth * stretch(errors.map(({ error, upperWidth }) => error / upperWidth));
  const ceiling = Math.max(estimate.ghi, 2 * known.clearSky(validTime));
  return { p10: round(Math.max(0, estimate.ghi - down), 2), p90: round(Math.min(ceiling, estimate.ghi + up), 2) };
}
