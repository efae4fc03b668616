import { groupBy, leastBy } from '../base/collections.js';
import { finite, quantile, round } from '../base/numbers.js';
import { DAY, floorTo, formatTime } from '../base/time.js';
import { DAYLIGHT } from '../solar/clear-sky.js';
import type { Location } from '../solar/position.js';
import { findDimness } from './dimness.js';
import { FLAGS } from './flags.js';
import type { StationPeriod } from './periods.js';
import { brightDay, type Displacement, findDisplacement } from './sun-fit.js';

export interface Warning {
  readonly kind:
    | 'shift'
    | 'position'
    | 'unit'
    | 'dim'
    | 'tilt'
    | 'frozen'
    | 'dead'
    | 'night_offset'
    | 'frozen_meter'
    | 'impossible_power';
  readonly from: number;
  readonly to: number;
  readonly message: string;
}

type Place = Location & { readonly measuresGhi?: boolean };
type Finding = Pick<Warning, 'kind' | 'message'>;

/** Hours before a month's first that `monthWarnings` may look at. */
export const WARNING_LOOKBACK = 21 * DAY;

const UNIT_RATIOS: readonly [string, number][] = [
  ['kW/m2', 0.001],
  ['MJ/m2', 0.0036],
  ['J/cm2', 0.06],
  ['kJ/m2', 3.6],
  ['J/m2', 1000],
];

function findScale(
  hours: readonly StationPeriod[],
  location: Location,
  days: number,
  shifted: boolean,
): Finding | undefined {
  const peak = quantile(
    hours.map(({ clearSky }) => clearSky),
    0.97,
  );
  const ratio =
    quantile(
      hours.map(({ raw }) => raw),
      0.97,
    ) / peak;
  // A few days can be dark under cloud; two weeks cannot be that dark on their brightest hours.
  if (peak < 150 || ratio <= 0) return undefined;
  if (ratio > 2.5 || ratio < (days >= 14 && peak > 400 ? 0.4 : days >= 14 ? 0.15 : 0.02)) {
    const [unit] = leastBy(UNIT_RATIOS, ([, each]) => Math.abs(Math.log(ratio / each)));
    const hint = ratio > 0.1 && ratio < 1 ? 'Wh/m2 or J/cm2' : unit;
    return {
      kind: 'unit',
      message: `the brightest hours are ${Number(ratio.toPrecision(2))} times clear sky: check unit (is it ${hint}?)`,
    };
  }
  const dimness = shifted ? undefined : findDimness(hours, location.longitude, peak);
  if (dimness !== undefined) {
    const causes = 'check column, unit and calibration, and the sensor for dirt or shade, unless the air is that hazy';
    return { kind: 'dim', message: `the brightest hours reach only ${round(dimness, 2)} of clear sky: ${causes}` };
  }
  const high = hours.filter(({ clearSky }) => clearSky > 0.6 * peak);
  const index = quantile(
    high.map(({ raw, clearSky }) => raw / clearSky),
    0.8,
  );
  if (shifted || high.length < 4 || index < 1.3) return undefined;
  return {
    kind: 'tilt',
    message: `bright hours reach ${round(index, 1)} times clear sky on level ground: the sensor is likely tilted`,
  };
}

function findNightOffset(hours: readonly StationPeriod[]): Warning[] {
  const night = hours.filter(
    ({ clearSky, raw, flags }) => clearSky === 0 && !Number.isNaN(raw) && !(flags & FLAGS.frozen),
  );
  const off = night.filter(({ flags }) => flags & FLAGS.night_offset);
  if (off.length < Math.max(4, night.length / 5)) return [];
  const message = `night offset of about ${Math.round(
    quantile(
      off.map(({ raw }) => raw),
      0.5,
    ),
  )} W/m²: check the sensor's zero`;
  return [{ kind: 'night_offset', from: off[0].time, to: off[off.length - 1].time, message }];
}

const SPELLS: readonly (Finding & { readonly flag: number })[] = [
  { flag: FLAGS.frozen, kind: 'frozen', message: 'frozen sensor: the same value again and again' },
  { flag: FLAGS.dead, kind: 'dead', message: 'dead or covered sensor: no light by day' },
  {
    flag: FLAGS.power_frozen,
    kind: 'frozen_meter',
    message: 'frozen meter, or curtailment that plant.availability lacked at the time: the same power again and again',
  },
  { flag: FLAGS.power_impossible, kind: 'impossible_power', message: 'power that the plant as described cannot give' },
];

function spellWarnings(hours: readonly StationPeriod[], measuresGhi: boolean): Warning[] {
  const spells = hours.flatMap(({ time, flags }) =>
    SPELLS.filter(({ flag }) => flags & flag).map(({ kind, message }) => ({ kind, message, from: time, to: time })),
  );
  const day = hours.filter(({ clearSky }) => clearSky >= DAYLIGHT);
  if (!measuresGhi || day.length < 4 || finite(hours.map(({ raw }) => raw)).length > 0) return mergeWarnings(spells);
  const message = 'dead sensor: rows arrive, but no hour has enough values';
  return [{ kind: 'dead', from: hours[0].time, to: hours[hours.length - 1].time, message }];
}

const LEAST_HOURS = 12;

/** Holds a few weeks of a pyranometer's hours against the sun. Too few hours give no finding. */
export function judgeSensor(
  hours: readonly StationPeriod[],
  location: Location,
): { displacement?: Displacement; scale?: Finding } {
  const sound = hours.filter(({ raw, flags }) => !Number.isNaN(raw) && !(flags & FLAGS.frozen));
  if (sound.length < LEAST_HOURS) return {};
  const days = sound.length / 24;
  const day = brightDay(sound, ({ raw }) => raw);
  const displacement = findDisplacement(day, location, days);
  // The clear sky of another place says nothing of the sensor.
  if (displacement?.kind === 'position') return { displacement };
  return { displacement, scale: findScale(sound, location, days, displacement !== undefined) };
}

export const monthOf = (time: number): number => new Date(floorTo(time, DAY)).setUTCDate(1);

/** Warnings for one calendar month. A month that has only begun is judged together with the weeks before it. */
export function monthWarnings(all: readonly StationPeriod[], month: number, location: Place): Warning[] {
  const hours = all.filter(({ time }) => monthOf(time) === month);
  if (hours.length === 0) return [];
  const [from, to] = [hours[0].time, hours[hours.length - 1].time];
  const since = Math.min(from, to - WARNING_LOOKBACK);
  const { displacement, scale } = judgeSensor(
    all.filter(({ time }) => time >= since && time <= to),
    location,
  );
  // A wrong clock, place or unit also sets off the checks for a dead sensor and an offset.
  const explained = displacement !== undefined || scale?.kind === 'unit';
  return [
    ...[displacement, scale].flatMap((found) =>
      found ? [{ kind: found.kind, message: found.message, from, to }] : [],
    ),
    ...spellWarnings(hours, location.measuresGhi ?? true).filter(({ kind }) => kind === 'frozen' || !explained),
    ...(explained ? [] : findNightOffset(hours)),
  ];
}

/** Joins warnings of one kind that follow each other within a day, keeping the newest wording. */
export function mergeWarnings(warnings: readonly Warning[]): Warning[] {
  const merged: Warning[] = [];
  for (const warning of [...warnings].sort((a, b) => a.from - b.from)) {
    const open = merged.findLastIndex(({ kind, to }) => kind === warning.kind && warning.from - to <= DAY);
    if (open < 0) merged.push(warning);
    else merged[open] = { ...warning, from: merged[open].from };
  }
  return merged;
}

export function siteWarnings(hours: readonly StationPeriod[], location: Place): Warning[] {
  const months = groupBy(hours, ({ time }) => monthOf(time));
  return mergeWarnings(
    [...months.keys()].flatMap((month) =>
      monthWarnings([...(months.get(monthOf(month - 1)) ?? []), ...(months.get(month) ?? [])], month, location),
    ),
  );
}

export const describeWarning = ({ from, to, message }: Warning): string =>
  `${formatTime(from)} to ${formatTime(to)}: ${message}`;
