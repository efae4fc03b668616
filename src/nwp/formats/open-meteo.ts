import { z } from 'zod';
import { leastBy } from '../../base/collections.js';
import { InputError, messageOf, quote, quoteAll } from '../../base/errors.js';
import { gapsBetween, round } from '../../base/numbers.js';
import { HOUR, MINUTE, SECOND, utcDate } from '../../base/time.js';
import { type Frame, isShortWave, MEAN_SPAN } from '../frame.js';
import { kelvinFromCelsius, kelvinFromFahrenheit } from '../kelvin.js';
import { distance, type Place, wholeKilometres } from '../nearest.js';
import type { SiteReading } from '../reading.js';

type Units = Readonly<Record<string, (value: number) => number>>;

const FLUX: Units = { 'W/m²': (value) => value };
const SHARE: Units = { '%': (value) => value / 100 };
const KELVIN: Units = { '°C': kelvinFromCelsius, '°F': kelvinFromFahrenheit };
const MILE_AN_HOUR = 0.44704;
const SPEED: Units = {
  'm/s': (value) => value,
  'km/h': (value) => value / 3.6,
  'mp/h': (value) => value * MILE_AN_HOUR,
  mph: (value) => value * MILE_AN_HOUR,
  kn: (value) => (value * 1.852) / 3.6,
};

type Variables = Readonly<Record<string, readonly [name: string, units: Units]>>;

/** More than ten would count as more than one call. */
const ASKED: Variables = {
  shortwave_radiation: ['SWDOWN', FLUX],
  direct_normal_irradiance: ['SWDDNI', FLUX],
  diffuse_radiation: ['SWDDIF', FLUX],
  temperature_2m: ['T2', KELVIN],
  relative_humidity_2m: ['RH2', { '%': (value) => value }],
  cloud_cover: ['CLDTOT', SHARE],
  cloud_cover_low: ['CLDLOW', SHARE],
  cloud_cover_mid: ['CLDMID', SHARE],
  cloud_cover_high: ['CLDHIGH', SHARE],
  wind_speed_10m: ['WSPD10', SPEED],
};
export const ASKED_VARIABLES = Object.keys(ASKED);

const VARIABLES: Variables = {
  ...ASKED,
  dew_point_2m: ['TD2', KELVIN],
  surface_temperature: ['TSK', KELVIN],
  surface_pressure: ['PSFC', { hPa: (value) => value * 100 }],
};

const RADIATION = 'shortwave_radiation';
/** After a radiation variable's name: it is that of the instant, not the mean of the step before. */
const INSTANT = '_instant';
const DIGITS = 4;

/** Hourly values are preferred: most models' quarter-hours are only interpolated. */
const SECTIONS = { hourly: HOUR, minutely_15: 15 * MINUTE } as const;

const columns = z.record(z.string(), z.array(z.unknown())).optional();
const units = z.record(z.string(), z.string()).optional();
const placeSchema = z.object({
  latitude: z.number().nullable(),
  longitude: z.number().nullable(),
  utc_offset_seconds: z.number().min(-86_400).max(86_400),
  hourly: columns,
  hourly_units: units,
  minutely_15: columns,
  minutely_15_units: units,
});
type Answer = z.infer<typeof placeSchema>;

/** At the middle of the model's cell, which is NaN where the model does not reach. */
export interface OpenMeteoPlace extends Place {
  readonly frames: readonly Frame[];
}

/** Whether a text looks like an answer of Open-Meteo's. */
export const isOpenMeteo = (text: string): boolean =>
  /^\s*(\[\s*)?\{/.test(text) &&
  /"(utc_offset_seconds|last_run_initialisation_time)"\s*:|"error"\s*:\s*true/.test(text);

/** What an answer that is an error says. One that fails on its way comes with status 200, and as plain text. */
export function errorReason(text: string): string | undefined {
  const streamed = /Unexpected error while streaming data:.*/s.exec(text);
  if (streamed) return streamed[0].trim();
  if (!/"error"\s*:\s*true/.test(text)) return undefined;
  try {
    return z.object({ reason: z.string() }).parse(JSON.parse(text)).reason;
  } catch {
    // It is no error message then, and reading it as data reports what it is.
    return undefined;
  }
}

function placesIn(text: string): Answer[] {
  const reason = errorReason(text);
  if (reason !== undefined) throw new InputError(`is an error of Open-Meteo's, not a forecast: ${quote(reason)}`);
  let data: unknown;
  try {
    // The server writes a position that it lacks as nan, which JSON does not allow.
    data = JSON.parse(text.replace(/(?<=":\s*)-?nan\b/g, 'null'));
  } catch (error) {
    // The parser's own message may quote the text, and with it a key that a proxy's page repeats.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    throw new InputError(`is not whole JSON${position ? `: it breaks at character ${position}` : ''}`);
  }
  return (Array.isArray(data) ? data : [data]).map((each) => {
    const { data: place, error } = placeSchema.safeParse(each);
    if (place) return place;
    const [{ path, message }] = error.issues;
    throw new InputError(`is not an answer of Open-Meteo's: ${path.map(String).join('.') || 'the whole'}: ${message}`);
  });
}

/** Unix times are UTC. The others are local, by the one offset that the answer states. */
function timeOf(stamp: unknown, offset: number): number {
  if (typeof stamp === 'number') return new Date(stamp * SECOND).getTime();
  const [, year, month, day, hour, minute] =
    /^(\d{4})-(\d\d)-(\d\d)[T ]([01]\d|2[0-3]):([0-5]\d)$/.exec(String(stamp)) ?? [];
  return utcDate(Number(year), Number(month), Number(day)) + Number(hour) * HOUR + Number(minute) * MINUTE - offset;
}

function timesOf(stamps: readonly unknown[], section: string, offset: number): number[] {
  const times = stamps.map((stamp) => timeOf(stamp, offset));
  for (const [i, time] of times.entries()) {
    const stamp = `${section}.time[${i}], ${quote(String(stamps[i]))},`;
    if (Number.isNaN(time)) throw new InputError(`${stamp} is not a time`);
    if (i > 0 && time <= times[i - 1]) throw new InputError(`${stamp} is not after the time before it`);
  }
  return times;
}

function valuesOf(cells: readonly unknown[], place: string, unit: string | undefined, known: Units): number[] {
  // A variable that the model lacks has no unit either.
  if (cells.every((cell) => cell === null)) return cells.map(() => NaN);
  if (unit === undefined || !Object.hasOwn(known, unit))
    throw new InputError(`${place} is in ${quote(unit ?? 'no unit')}, not in ${quoteAll(Object.keys(known))}`);
  return cells.map((cell, i) => {
    if (cell === null) return NaN;
    if (typeof cell === 'number') return round(known[unit](cell), DIGITS);
    throw new InputError(`${place}[${i}] is ${quote(JSON.stringify(cell))}, not a number`);
  });
}

function sectionOf(place: Answer): keyof typeof SECTIONS {
  const present = (['hourly', 'minutely_15'] as const).filter((section) => place[section]?.time);
  if (present.length === 0) throw new InputError('has no hourly or minutely_15 values');
  const names = present.flatMap((section) => Object.keys(place[section] ?? {}));
  const radiant = present.find((section) => [RADIATION, RADIATION + INSTANT].some((name) => place[section]?.[name]));
  const ofModel = names.find((name) => name.startsWith(`${RADIATION}_`) && !name.endsWith('_sum'));
  if (!radiant && ofModel)
    throw new InputError(`has ${quote(ofModel)} but no ${RADIATION}: ask for one model, and for its own run`);
  return radiant ?? present[0];
}

function framesOf(place: Answer, givenInit: number | undefined): Frame[] {
  const section = sectionOf(place);
  const cells = place[section] ?? {};
  const times = timesOf(cells.time, section, place.utc_offset_seconds * SECOND);
  const isMean = Object.hasOwn(cells, RADIATION) || !Object.hasOwn(cells, RADIATION + INSTANT);
  const series = new Map<string, number[]>();
  for (const [variable, [name, known]] of Object.entries(VARIABLES)) {
    const key = isShortWave(name) && !isMean ? variable + INSTANT : variable;
    if (!Object.hasOwn(cells, key)) continue;
    if (cells[key].length !== times.length)
      throw new InputError(`${section}.${key} has ${cells[key].length} values for ${times.length} times`);
    series.set(name, valuesOf(cells[key], `${section}.${key}`, place[`${section}_units`]?.[key], known));
  }
  // A single run begins at its start, where it has no mean yet.
  const [first, second] = series.get('SWDOWN') ?? [];
  const initTime = givenInit ?? (isMean && Number.isNaN(first) && second >= 0 ? times[0] : NaN);
  const steps = gapsBetween(times);
  const span = steps.length > 0 ? steps.reduce((a, b) => Math.min(a, b)) : SECTIONS[section];
  return times.flatMap((validTime, i) => {
    const values: Record<string, number> = {};
    for (const [name, numbers] of series) if (!Number.isNaN(numbers[i])) values[name] = numbers[i];
    const names = Object.keys(values);
    if (isMean && names.some(isShortWave)) values[MEAN_SPAN] = span / SECOND;
    return names.length > 0 ? [{ initTime, validTime, values }] : [];
  });
}

/**
 * An answer's places, with their values under WRF's names and in its units. No answer states its run: without
 * `initTime`, that of a single run is worked out, and any other's is NaN.
 */
export const readOpenMeteo = (text: string, initTime?: number): OpenMeteoPlace[] =>
  placesIn(text).map((place) => ({
    latitude: place.latitude ?? NaN,
    longitude: place.longitude ?? NaN,
    frames: place.latitude === null ? [] : framesOf(place, initTime),
  }));

/** In degrees of arc: further than the next cell of the coarsest model. */
const FURTHEST = 0.75;

/** What a saved answer gives each site, from its nearest place. */
export function readSavedAnswer(text: string, sites: readonly Place[]): SiteReading[] {
  const places = readOpenMeteo(text).filter(({ frames }) => frames.length > 0);
  if (places.length === 0)
    throw new InputError('has none of the variables to forecast from, such as shortwave_radiation');
  return sites.map((site) => {
    const { latitude, longitude, frames } = leastBy(places, (place) => distance(site, place.latitude, place.longitude));
    const away = distance(site, latitude, longitude);
    if (away > FURTHEST)
      return {
        error: `is for ${latitude}, ${longitude}, which is ${wholeKilometres(away)} km from the site`,
      };
    return {
      frames: frames.map(({ values, ...times }) => ({ ...times, points: [{ latitude, longitude, values }] })),
      notes: [],
    };
  });
}
