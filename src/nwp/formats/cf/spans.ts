import { groupBy } from '../../../base/collections.js';
import { InputError, quote } from '../../../base/errors.js';
import { SECOND } from '../../../base/time.js';
import { clearSkyOver, type Label, sampleInstants } from '../../../solar/clear-sky.js';
import type { Slice } from '../../assemble.js';
import { isRadiation } from '../../frame.js';
import { stepLengths } from '../../labels.js';
import type { Place } from '../../nearest.js';
import type { Moment } from './times.js';
import type { Offer } from './variables.js';

/** A variable at a site: for each of its times, the values at the site's grid points. */
export interface CfSeries extends Offer {
  /** What its `cell_methods` may call the time. */
  readonly timeNames: readonly string[];
  readonly readings: readonly (Moment & { readonly values: readonly number[] })[];
}

/** No step's mean passes the clear sky by more than this, in W/m², as a total since the run's start soon does. */
const BRIGHTEST = { share: 1.3, margin: 50 };
/** Packing blurs a total by this share of its largest value. */
const BLUR = 1e-3;

function methodOf({ data, timeNames }: CfSeries): string | undefined {
  const methods = data
    .text('cell_methods')
    .replace(/\(.*?\)/g, '')
    .matchAll(/((?:\S+:\s*)+)(\w+)/g);
  const isOfTime = (names: string): boolean => names.split(/:\s*/).some((name) => timeNames.includes(name));
  const method = [...methods].find(([, names]) => isOfTime(names))?.[2];
  return method ?? (data.text('GRIB_stepType') === 'avg' ? 'mean' : undefined);
}

function sliceOver(
  { name, unit }: CfSeries,
  initTime: number,
  start: number,
  end: number,
  values: readonly number[],
): Slice[] {
  if (!(end > start)) return [];
  const seconds = unit.isSum ? (end - start) / SECOND : 1;
  return [{ name, initTime, validTime: end, span: end - start, values: values.map((value) => value / seconds) }];
}

/** Empty if the times do not show their step. */
function overSteps(series: CfSeries, label: 'end' | 'start'): Slice[] {
  const steps = stepLengths(series.readings, label);
  if (steps.includes(Infinity)) return [];
  return series.readings.flatMap(({ initTime, validTime, values }, i) => {
    const start = label === 'end' ? validTime - steps[i] : validTime;
    return sliceOver(series, initTime, start, start + steps[i], values);
  });
}

/** Where the run's start is unknown, totals count from the first of them. */
function sinceStart(series: CfSeries): Slice[] {
  const [first] = series.readings;
  return series.readings.flatMap(({ initTime, validTime, values }) => {
    if (!Number.isNaN(initTime)) return sliceOver(series, initTime, initTime, validTime, values);
    return sliceOver(
      series,
      initTime,
      first.validTime,
      validTime,
      values.map((value, i) => value - first.values[i]),
    );
  });
}

function neverFalls({ readings }: CfSeries): boolean {
  return [...groupBy(readings, ({ initTime }) => initTime).values()].every((run) => {
    const totals = run.map(({ values }) => values[0]).filter(Number.isFinite);
    const blur = BLUR * totals.reduce((a, b) => Math.max(a, b), 0);
    return totals.every((total, i) => i === 0 || total >= totals[i - 1] - blur);
  });
}

/**
 * What sums with no bounds cover: each its own step (`end`), as in ERA5, or all since the run's start (`instant`), as in
 * ECMWF's forecasts. Totals never fall, and steps are dark at night.
 */
export function labelOfSums(ghi: CfSeries, place: Place): Label {
  const location = { ...place, elevation: 0 };
  const steps = overSteps(ghi, 'end');
  const isTooBright = ({ validTime, span, values }: Slice): boolean => {
    const clearSky = clearSkyOver(location, sampleInstants(validTime, { label: 'end', step: span }));
    return values[0] > BRIGHTEST.share * clearSky + BRIGHTEST.margin;
  };
  const mayBeSteps = steps.length > 0 && !steps.some(isTooBright);
  const mayBeTotals = neverFalls(ghi);
  if (mayBeSteps && !mayBeTotals) return 'end';
  const isDark = ghi.readings.every(({ values }) => !(values[0] > 0));
  // One sum alone could be of any step, unless it comes from ECMWF's forecasts, whose sums all count from the start.
  const isTold = steps.length > 0 || ghi.data.text('GRIB_dataType') === 'fc';
  if (mayBeTotals && (isDark || (!mayBeSteps && isTold))) return 'instant';
  throw new InputError(
    `${quote(ghi.data.name)} is a sum with no time bounds, and its values do not show what each covers; set nwp.label ` +
      "(--label) to end or start for the step that ends or starts at its time, or to instant for the total since the run's start",
  );
}

export const isUnboundedSum = ({ unit, readings }: CfSeries): boolean =>
  unit.isSum === true && readings.some(({ bounds }) => !bounds);

/** Puts each mean or sum at the end of its span. `label` speaks only where the file does not. */
export function slicesOf(series: CfSeries, label?: Label): Slice[] {
  const { name, data, unit, readings } = series;
  const method = methodOf(series);
  const isSpread = unit.isSum === true || method === 'mean';
  if (isSpread && readings.every(({ bounds }) => bounds)) {
    return readings.flatMap(({ initTime, bounds: [start, end] = [0, 0], values }) =>
      sliceOver(series, initTime, start, end, values),
    );
  }
  const instants = (): Slice[] =>
    readings.map(({ initTime, validTime, values }) => ({ name, initTime, validTime, span: 0, values }));
  if (!isRadiation(name) || (method === 'point' && !unit.isSum)) return instants();
  if (label === 'end' || label === 'start') {
    const slices = overSteps(series, label);
    if (slices.length > 0) return slices;
    throw new InputError(`${quote(data.name)} has one time and no time bounds, so the length of its step is unknown`);
  }
  if (unit.isSum) return label ? sinceStart(series) : [];
  if (method !== 'mean' || label || name !== 'SWDOWN') return instants();
  throw new InputError(
    `${quote(data.name)} is a mean with no time bounds; set nwp.label (--label) to end or start, for the step that ends or starts at its time`,
  );
}
