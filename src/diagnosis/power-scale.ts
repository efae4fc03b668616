import { quote } from '../base/errors.js';
import { toSignificant } from '../base/numbers.js';
import { hourInstants } from '../solar/clear-sky.js';
import { acOver, dcKwOf, dcOver } from '../solar/plant-power.js';
import { type Location, solarDay } from '../solar/position.js';
import { doubtful, type Finding, wrong } from './finding.js';
import { peakOf, type PlantWithPowerColumn, type PowerHour } from './power-hours.js';
import { groupBy } from '../base/collections.js';

const UNITS = ['W', 'kW', 'MW'];
const THOUSAND = 1000;
export const AIR_C = 15;
/** GHI beyond this clear-sky index is a tilted sensor's, or too brief to matter. */
export const MOST_CLEAR_SKY_INDEX = 1.05;

/** With the sun behind them, panels give most under a sky of about this clear-sky index. */
export const HAZY = 0.7;

const LEAST_HOURS = 6;
/**
 * Measured over modelled peak power. The forecast's fitted loss factor makes up for anything from `low` to `high`, and
 * real plants run at a third for months, so `short` is only doubted until a long record bears it out.
 */
const LIMITS = { high: 1.6, short: 0.6, third: 0.35, low: 0.22, absurd: 0.01 };
/** Daylight hours in which some weather must have been bright. */
const LONG_LOOK = { withGhi: 60, without: 120 };
export const MOST_YIELD = LIMITS.high;
const LONG_RECORD_HOURS = 200 * 24;
/** What may be left of the ratio beside a factor of a thousand. */
const NEAR_THOUSAND = { least: 0.1, most: 3 };
/** Measured peak power over the AC limit. */
const MOST_OVERLOAD = 1.15;

/** Cloud hardly dims so many days, and to within this share of each other. */
const STEADY = { days: 3, share: 0.8 };

function isSteady(hours: readonly PowerHour[], { longitude }: Location): boolean {
  const days = [...groupBy(hours, ({ time }) => solarDay(longitude, time)).values()];
  const peaks = days.map((day) => Math.max(...day.map(({ kw }) => kw)));
  return peaks.filter((peak) => peak >= STEADY.share * Math.max(...peaks)).length >= STEADY.days;
}

const figure = (value: number): number => toSignificant(value, 3);

/** A factor of a thousand can lie in the column's unit or in the capacity's. The column's name may tell which. */
function unitFinding(plant: PlantWithPowerColumn, thousands: number, sign: string): Finding {
  const given = Math.round(Math.log(plant.kwPerUnit) / Math.log(THOUSAND)) + UNITS.indexOf('kW');
  const unit = UNITS[given - thousands] as string | undefined;
  const dcKw = dcKwOf(plant);
  const named = /(?:^|[^a-z])([km]?w)(?:[^a-z]|$)/i.exec(plant.powerColumn)?.[1].toLowerCase();
  const byCapacity = `dc_kw and ac_kw are in kW, so should ${dcKw} be ${toSignificant(dcKw * THOUSAND ** thousands, 6)}?`;
  if (plant.hasMeter) {
    const size = `${THOUSAND ** Math.abs(thousands)} times ${thousands > 0 ? 'smaller' : 'larger'}`;
    return wrong(
      'wrong_power_unit',
      `${sign}: check meter.unit, since the values look like those of a unit ${size}. If not: ${byCapacity}`,
    );
  }
  if (unit === undefined || named === UNITS[given].toLowerCase())
    return wrong('wrong_capacity', `${sign}: ${byCapacity}`);
  const hours = plant.isEnergy ? 'h' : '';
  const byUnit = `plant.power_unit is ${UNITS[given]}${hours}, but ${quote(plant.powerColumn)} looks like ${unit}${hours}.`;
  if (named === unit.toLowerCase()) return wrong('wrong_power_unit', `${sign}: ${byUnit}`);
  return wrong('wrong_power_unit', `${sign}: ${byUnit} If not: ${byCapacity}`);
}

/**
 * Holds the best hours' power against the plant model's. `hours` are the recent ones in which the plant ran, and
 * `record` is all its power, in kW.
 */
export function findWrongScale(
  hours: readonly PowerHour[],
  record: readonly number[],
  plant: PlantWithPowerColumn,
  location: Location,
): Finding | undefined {
  const lit = hours.filter(({ clearSky }) => clearSky > 0);
  if (lit.length < LEAST_HOURS) return undefined;
  const modelledKw = ({ time, sampling, ghi, clearSky }: PowerHour): number => {
    const instants = hourInstants(time, sampling);
    const kw = (light: number): number =>
      acOver(plant, dcOver(plant, location, instants, light, AIR_C), plant.lossFactor);
    if (Number.isNaN(ghi)) return Math.max(kw(clearSky), kw(HAZY * clearSky));
    return kw(Math.min(ghi, MOST_CLEAR_SKY_INDEX * clearSky));
  };
  const measured = peakOf(lit.map(({ kw }) => kw));
  const modelled = peakOf(lit.map(modelledKw));
  const ratio = measured / modelled;
  if (!Number.isFinite(ratio)) return undefined;
  const sign = `Measured power peaks at ${figure(measured)} kW, where the config's plant would give ${figure(modelled)} kW`;

  const thousands = Math.round(Math.log(ratio) / Math.log(THOUSAND));
  const rest = ratio / THOUSAND ** thousands;
  if (thousands !== 0 && rest > NEAR_THOUSAND.least && rest < NEAR_THOUSAND.most)
    return unitFinding(plant, thousands, sign);

  const withGhi = lit.filter(({ ghi }) => !Number.isNaN(ghi)).length;
  const longLook = withGhi >= LONG_LOOK.withGhi || lit.length >= LONG_LOOK.without;
  const tooHigh = ratio > LIMITS.high && (longLook || measured > plant.acKw);
  if (tooHigh || measured > MOST_OVERLOAD * plant.acKw)
    return wrong(
      'wrong_capacity',
      `${sign}: plant.dc_kw or ac_kw is too small, or the meter counts more than this plant. An extension belongs in plant.changes.`,
    );
  const tooLarge = `${sign}: plant.dc_kw is too large, part of the plant is out, or the column holds energy and not power (set ${plant.hasMeter ? 'meter.unit' : 'plant.power_unit'} to kWh or the like).`;
  if (ratio < (longLook ? LIMITS.low : LIMITS.absurd)) return wrong('wrong_capacity', tooLarge);
  if (!longLook)
    return ratio < LIMITS.third && isSteady(lit, location) ? doubtful('wrong_capacity', tooLarge) : undefined;
  if (ratio >= LIMITS.short) return undefined;
  if (peakOf(record) >= LIMITS.short * modelled)
    return doubtful('wrong_capacity', `${sign}: it gave more before, so it may be curtailed, dirty or partly out.`);
  return (record.length >= LONG_RECORD_HOURS ? wrong : doubtful)('wrong_capacity', tooLarge);
}
