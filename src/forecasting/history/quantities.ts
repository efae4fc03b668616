import { remember } from '../../base/collections.js';
import { DAYLIGHT, periodInstants } from '../../solar/clear-sky.js';
import { plantAt } from '../../solar/plant-changes.js';
import { clearSkyPower, nominalPower } from '../../solar/plant-power.js';
import type { Means } from '../../stations/periods.js';
import { restoringFactor } from '../losses/loss.js';
import { type Target, unitOf } from '../roles.js';
import { ByPeriod } from './by-period.js';
import type { Grid, Sky } from './grid.js';
import type { Known, Quantity } from './known.js';
import { limitsDuring } from '../../solar/plant-limits.js';

type Parts = Omit<Quantity, 'known' | 'target' | 'lastMeasured' | 'shared'>;

function ghiOf(known: Known): Parts {
  return {
    unit: () => 1,
    measured: known.ghi,
    clear: known.clearSky,
    modelled: (end) => known.nwp(end)?.ghi ?? NaN,
    lastIndex: (end) => known.station(end)?.lastIndex ?? NaN,
    spread: (end) => known.station(end)?.spread ?? NaN,
    reported(end) {
      const means = known.station(end);
      return means !== undefined && (means.ghi >= 0 || (means.clearSky < DAYLIGHT && !Number.isNaN(means.raw)));
    },
  };
}

function powerOf(known: Known, grid: Grid, sky: Sky): Parts {
  const { site, arrivedUntil, meter, step, limits, nwp, clearSky, losses } = known;
  const { plant } = site;
  if (!plant) throw new Error(`site ${site.id} has no plant`);
  const unit = (end: number): number => unitOf(site, 'power', end);
  const instants = (end: number): readonly number[] => periodInstants(end, step, sky.sampling);
  const limited = limits.length > 0 && remember(grid.limited, limits, () => new ByPeriod<boolean>(step, grid.times));
  const isLimited = (end: number): boolean =>
    limited && (limited.get(end) ?? limited.set(end, limitsDuring(limits, end - step, end).length > 0));
  const free = (end: number): Means | undefined => {
    const means = meter(end);
    return means && means.downAt > arrivedUntil.meter && !isLimited(end) ? means : undefined;
  };
  const restoring = (end: number): number => restoringFactor(losses().at(end));
  const wholeKw = (end: number): number => {
    const kw = free(end)?.powerKw ?? NaN;
    return kw > 0 || clearSky(end) >= DAYLIGHT ? kw * restoring(end) : kw;
  };
  const clearKw = (end: number): number =>
    clearSky(end) === 0 ? 0 : clearSkyPower(plantAt(plant, end), site, instants(end), clearSky(end));
  return {
    unit,
    measured: (end) => wholeKw(end) / unit(end),
    clear: (end) => (sky.clearPower.get(end) ?? sky.clearPower.set(end, clearKw(end))) / unit(end),
    modelled(end) {
      const period = nwp(end);
      return period
        ? (period.powerKw ??= nominalPower(plantAt(plant, end), site, instants(end), period.ghi)) / unit(end)
        : NaN;
    },
    lastIndex: (end) => (free(end)?.powerLastIndex ?? NaN) * restoring(end),
    spread: (end) => (free(end)?.powerSpread ?? NaN) * restoring(end),
    // Many inverters sleep at night, and report nothing.
    reported: (end) => wholeKw(end) >= 0 || (free(end)?.clearSky ?? clearSky(end)) < DAYLIGHT,
  };
}

export function quantityOf(target: Target, known: Known, grid: Grid, sky: Sky): Quantity {
  const parts = target === 'ghi' ? ghiOf(known) : powerOf(known, grid, sky);
  const lastMeasured = (): number | undefined =>
    grid.ordered.findLast(({ time, clearSky }) => clearSky >= DAYLIGHT && parts.measured(time) >= 0)?.time;
  return { known, target, lastMeasured, shared: new Map(), ...parts };
}
