import { groupBy, unique } from '../../base/collections.js';
import { deviation, finite, mean, range, valueIn } from '../../base/numbers.js';
import { DAY, floorTo, HOUR } from '../../base/time.js';
import { atPoint, MEAN_SPAN, MOST_POINTS, withoutPoint } from '../../nwp/frame.js';
import { plantAt } from '../../solar/plant-changes.js';
import { dcKwOf, type Plant } from '../../solar/plant-power.js';
import type { Feature, Situation } from './feature.js';
import { ofFeed } from './feed-features.js';
import type { History } from '../history/history.js';
import type { Known } from '../history/known.js';
import { restoringFactor } from '../losses/loss.js';
import { limitsDuring } from '../../solar/plant-limits.js';
import { periodsUpTo, TWILIGHT } from './indices.js';
import { powerColumnOf } from '../../stations/checked-sample.js';

const VARIABLES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    OLR: 'outgoing long-wave radiation',
    GLW: 'downward long-wave radiation',
    SWDOWN: 'solar radiation',
    SWDDNI: 'direct radiation',
    SWDDIF: 'diffuse radiation',
    PSFC: 'surface pressure',
    TSK: 'ground temperature',
    T2: 'air temperature',
    TH2: 'potential temperature at 2 m',
    U: 'westerly wind',
    V: 'southerly wind',
    W: 'vertical wind',
    QVAPOR: 'water vapour',
    T: 'potential temperature',
    TK: 'temperature',
    CLDFRA: 'cloud fraction',
    CLDTOT: 'cloud cover',
    CLDLOW: 'low cloud',
    CLDMID: 'middle cloud',
    CLDHIGH: 'high cloud',
    RH2: 'humidity',
    TD2: 'dew point',
    Q2: 'water vapour at 2 m',
    U10: 'westerly wind at 10 m',
    V10: 'southerly wind at 10 m',
    WSPD10: 'wind speed',
    PWAT: 'precipitable water',
    PBLH: 'boundary layer height',
  }),
);

function wrfWords(name: string): string {
  const [, variable, level, point] = /^(.*?)(?:@(sfc|\d+))?(?:_p(\d+))?$/s.exec(name) ?? [];
  const height = level === 'sfc' ? ' near the ground' : level ? ` at ${level} hPa` : '';
  return `WRF's ${VARIABLES.get(variable) ?? `“${variable}”`}${height}${point ? `, grid point ${point}` : ''}`;
}

const relative = (value: number, clearSky: number): number => value / Math.max(clearSky, TWILIGHT);

function nwpFeature(name: string, ratio: boolean, over?: string): Feature {
  const one = ({ known, validTime }: Situation, variable: string): number => {
    const period = known.nwp(validTime);
    if (!period) return NaN;
    return ratio ? relative(period.irradiance(variable), known.clearSky(validTime)) : period.value(variable);
  };
  const points = range(MOST_POINTS).map((i) => atPoint(name, i + 1));
  const combine = over === 'mean' ? mean : deviation;
  return {
    needs: 'wrf',
    meaning: `${wrfWords(name)}${ratio ? ', relative to clear sky' : ''}${over ? `, ${over} over the grid points` : ''}`,
    value: (situation) => (over ? combine(finite(points.map((point) => one(situation, point)))) : one(situation, name)),
  };
}

/** A plant that is held back or down would pass for a dark sky. Stored hourly models have learnt with the trips left in. */
function hidesSky(known: Known, end: number): boolean {
  if (known.step === HOUR) return limitsDuring(known.limits, end - HOUR, end).length > 0;
  return Number.isNaN(known.of('power').measured(end));
}

/** What turns a period's power into that of the plant as first built, so that a change does not pass for weather. */
const toFirstSize = (plant: Plant, end: number): number => dcKwOf(plant) / dcKwOf(plantAt(plant, end));

function stationFeature(name: string, ratio: boolean, change: boolean): Feature {
  const at = (known: Known, hour: number): number => {
    const { plant } = known.site;
    const isPower = plant !== undefined && name === powerColumnOf(plant);
    if (isPower && hidesSky(known, hour)) return NaN;
    const scale = isPower ? toFirstSize(plant, hour) * restoringFactor(known.losses().at(hour)) : 1;
    // A meter may be later than the station.
    const means = isPower && plant.hasMeter ? known.meter(hour) : known.station(hour);
    const value = valueIn(means?.extras ?? {}, name) * scale;
    return ratio ? relative(value, known.clearSky(hour)) : value;
  };
  return {
    needs: 'station',
    ofIssue: true,
    meaning: `${change ? 'the change over 3 hours in ' : ''}the station's “${name}”${ratio ? ', relative to clear sky' : ''}`,
    value: ({ known }) => at(known, known.lastWhole) - (change ? at(known, known.lastWhole - 3 * HOUR) : 0),
  };
}

/** Features made from the feeds' own columns: `wrf[U@850]`, `wrf[SWDOWN]/clear_sky.mean`, `station[pressure].change`. */
export function columnFeature(name: string): Feature {
  const parts = /^(wrf|station)\[(.*)\](\/clear_sky)?(?:\.(mean|spread|change))?$/s.exec(name);
  if (!parts) throw new Error(`unknown feature ${name}`);
  const [, feed, column, ratio, suffix] = parts;
  return feed === 'wrf'
    ? nwpFeature(column, ratio !== undefined, suffix)
    : stationFeature(column, ratio !== undefined, suffix === 'change');
}

/** A column that is near zero whenever the sun is down follows the sun, and says more relative to clear sky. */
function followsSun(known: Known, hours: readonly number[], value: (hour: number) => number): boolean {
  const size = (some: readonly number[]): number => mean(finite(some.map(value)).map(Math.abs));
  const dark = (hour: number): boolean =>
    known.clearSky(hour) + known.clearSky(hour + HOUR) + known.clearSky(hour - HOUR) === 0;
  return size(hours.filter(dark)) < 0.05 * size(hours.filter((hour) => known.clearSky(hour) > 100));
}

function weatherColumns(history: History, known: Known, hours: readonly number[], feed: string): string[] {
  // As features see them: a run that came after its hour is no use to a forecast.
  const runs = new Map(hours.map((hour) => [hour, history.asOf(hour, HOUR, feed).nwp(hour)]));
  const variables = unique(hours.flatMap((hour) => runs.get(hour)?.names ?? [])).sort();
  return [...groupBy(variables, withoutPoint)].flatMap(([variable, names]) => {
    if (variable === 'ACSWDNB' || variable === MEAN_SPAN) return [];
    const ratio =
      /^SW/.test(variable) || followsSun(known, hours, (hour) => runs.get(hour)?.value(names[0]) ?? NaN)
        ? '/clear_sky'
        : '';
    const combined = names.length > 1 ? ['mean', 'spread'].map((over) => `wrf[${variable}]${ratio}.${over}`) : [];
    // The nearest point's SWDOWN is `wrf.index`.
    return [...names.filter((name) => name !== 'SWDOWN').map((name) => `wrf[${name}]${ratio}`), ...combined];
  });
}

function stationColumns(known: Known, hours: readonly number[]): string[] {
  const extras = (hour: number): Readonly<Record<string, number>> => known.station(hour)?.extras ?? {};
  return unique(hours.flatMap((hour) => Object.keys(extras(hour))))
    .sort()
    .flatMap((name) =>
      followsSun(known, hours, (hour) => valueIn(extras(hour), name))
        ? [`station[${name}]/clear_sky`]
        : [`station[${name}]`, `station[${name}].change`],
    );
}

/** The names of the column features that the last two weeks of data allow. */
export function columnFeatureNames(history: History, asOf: number, until: number): string[] {
  const known = history.asOf(asOf);
  const hours = periodsUpTo(known, floorTo(until, HOUR), 14 * DAY);
  const { feeds } = history.site;
  const weather = feeds.flatMap((feed) =>
    weatherColumns(history, known, hours, feed.name).map((name) => (feeds.length > 1 ? ofFeed(feed.name, name) : name)),
  );
  return [...weather, ...stationColumns(known, hours)];
}
