import { quantile, valueIn } from '../base/numbers.js';
import type { PlantSettings } from '../forecasting/settings.js';
import { type StationPeriod, trustedGhi } from '../stations/periods.js';

/** For a meter that is a feed of its own, the column is that of its mean among the extras. */
export type PlantWithPowerColumn = PlantSettings & { readonly powerColumn: string };

/** `ghi` is NaN wherever it cannot be trusted. */
export interface PowerHour extends StationPeriod {
  /** NaN where the meter gave none. */
  readonly kw: number;
}

export const powerHours = (
  hours: readonly StationPeriod[],
  plant: PlantWithPowerColumn,
  sensorIsSound: boolean,
): PowerHour[] =>
  hours.map((hour) => ({
    kw: valueIn(hour.extras, plant.powerColumn) * plant.kwPerUnit,
    ...hour,
    ghi: sensorIsSound ? trustedGhi(hour) : NaN,
  }));

const PEAK_QUANTILE = 0.98;

/** The top of a few weeks' values, leaving out a stray one. */
export const peakOf = (values: readonly number[]): number => quantile(values, PEAK_QUANTILE);

/** A meter's noise and a plant's own use are below this share of its peak. */
const IDLE_SHARE = 0.005;

/** Judged by the meter's own values too, since its unit or the plant's capacity may be wrong. */
export const idleKw = (hours: readonly PowerHour[], { acKw }: PlantSettings): number =>
  IDLE_SHARE * Math.min(acKw, Math.max(0, ...hours.map(({ kw }) => kw)));

/** Whether most hours have a trusted GHI. */
export const showsSun = (hours: readonly PowerHour[]): boolean =>
  hours.filter(({ ghi }) => !Number.isNaN(ghi)).length > hours.length / 2;
