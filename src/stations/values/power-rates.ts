import { without } from '../../base/collections.js';
import { toSignificant, valueIn } from '../../base/numbers.js';
import { HOUR } from '../../base/time.js';
import type { StationSite } from '../checked-sample.js';
import { intervalsOf } from '../intervals.js';
import type { Sample } from '../sample.js';
import { SkyCells } from '../sky-cells.js';
import { counterRates, type Rate } from './counter.js';
import { totalName } from './running-totals.js';

/** Whether a sample's power can depend on rows far from it. */
export const isOfEnergy = ({ plant, station }: StationSite): boolean =>
  plant?.powerColumn !== undefined && (plant.isEnergy === true || station?.powerRunningTotal === true);

/** Samples, in time order, in which a power column that holds energy gives its rate: kW for kWh. */
export function withPowerRates(samples: readonly Sample[], site: StationSite): readonly Sample[] {
  const column = site.plant?.powerColumn;
  if (column === undefined || !isOfEnergy(site)) return samples;
  const isTotal = site.station?.powerRunningTotal ?? false;
  const logged = (sample: Sample): number => valueIn(sample.extras, isTotal ? totalName(column) : column);
  const given = samples.filter((sample) => !Number.isNaN(logged(sample)));
  if (given.length === 0) return samples;
  const intervals = intervalsOf(
    given.map(({ time }) => time),
    given[given.length - 1].label === 'start' ? 'start' : 'end',
    given.map(() => site.station?.step),
  );
  const sky = (): SkyCells => new SkyCells(site, given[0].time - HOUR, given[given.length - 1].time + HOUR);
  const rates: Rate[] = isTotal
    ? counterRates(
        intervals.map((interval, i) => ({
          ...interval,
          length: interval.length || interval.step,
          total: logged(given[i]),
        })),
        sky().timeInLight,
      )
    : intervals.map(({ length }, i) => ({ value: (logged(given[i]) * HOUR) / length }));
  const byTime = new Map(given.map(({ time }, i) => [time, rates[i]]));
  // The first total's gain was worked out when it was read, from a row that is not at hand.
  if (isTotal) byTime.delete(given[0].time);
  return samples.map((sample) => {
    const rate = byTime.get(sample.time);
    if (!rate) return sample;
    const { value, ...powerTiming } = rate;
    if (!Number.isFinite(value) || powerTiming.extent) return { ...sample, extras: without(sample.extras, column) };
    // The last digits are only the noise of the subtraction.
    return { ...sample, powerTiming, extras: { ...sample.extras, [column]: toSignificant(value, 12) } };
  });
}
