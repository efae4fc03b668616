import { orNull } from '../../base/numbers.js';
import { MINUTE } from '../../base/time.js';
import type { Forecast } from '../../forecasting/issuing/issue.js';
import type { Sum } from '../../forecasting/portfolios/totals.js';

/** How one field of a period is held in its array. */
interface Codec<Value, Stored> {
  readonly pack: (value: Value | undefined) => Stored | null;
  readonly unpack: (stored: Stored | null) => Value;
}

/** Forecasts are rounded when they are made, so whole numbers hold them exactly, in half the room. */
const scaled = (scale: number): Codec<number, number> => ({
  pack: (value = NaN) => orNull(Math.round(value * scale)),
  unpack: (stored) => (stored === null ? NaN : stored / scale),
});

const minutes: Codec<number, number> = {
  pack: (time = NaN) => orNull(Math.floor(time / MINUTE)),
  unpack: (stored) => (stored ?? NaN) * MINUTE,
};
const exact: Codec<number, number> = { pack: (value = NaN) => orNull(value), unpack: (stored) => stored ?? NaN };

const plain = <Value>(): Codec<Value, Value> => ({
  pack: (value) => value ?? null,
  unpack: (stored) => stored as Value,
});

export const IRRADIANCE_SCALE = 100;
export const POWER_SCALE = 10;
const irradiance = scaled(IRRADIANCE_SCALE);
const power = scaled(POWER_SCALE);

const CODECS = {
  ghi: irradiance,
  p10: irradiance,
  p90: irradiance,
  clearSky: irradiance,
  rawWrf: irradiance,
  persistence: irradiance,
  smartPersistence: irradiance,
  powerKw: power,
  powerP10Kw: power,
  powerP90Kw: power,
  possibleKw: power,
  smartPersistenceKw: power,
  capacityKw: exact,
  inService: exact,
  lossStart: minutes,
  method: plain<Forecast['method']>(),
  powerMethod: plain<Forecast['powerMethod']>(),
  plantState: plain<Forecast['plantState']>(),
  ramp: plain<Forecast['ramp']>(),
  modelId: plain<number | null>(),
  powerModelId: plain<number | null>(),
  measuredTime: minutes,
  powerMeasuredTime: minutes,
  day: plain<Sum['day']>(),
  leadDays: plain<number | null>(),
  isWholeDay: plain<Sum['isWholeDay']>(),
  missing: {
    pack: (places) => places?.join(' ') || null,
    unpack: (text) => text?.split(' ').map(Number) ?? [],
  } as Codec<Sum['missing'], string>,
};

export type Field = keyof typeof CODECS;
export const FIELDS = Object.keys(CODECS) as Field[];

/** All that can be stored of one period. A product has only some of it. */
export type Values = { readonly [Name in Field]: ReturnType<(typeof CODECS)[Name]['unpack']> };
export type Arrays = { readonly [Name in Field]: readonly ReturnType<(typeof CODECS)[Name]['pack']>[] | null };

const codecOf = (field: Field): Codec<unknown, unknown> => CODECS[field] as Codec<unknown, unknown>;

/** A last value that repeats is stored once, and nothing but nulls is null. */
export function shortened<Stored>(values: readonly (Stored | null)[]): (Stored | null)[] | null {
  let length = values.length;
  while (length > 1 && values[length - 2] === values[length - 1]) length--;
  return length === 1 && values[0] === null ? null : values.slice(0, length);
}

/** The element for a period, counted from 0, of an array that has been shortened. */
export const elementAt = <Stored>(array: readonly (Stored | null)[] | null, place: number): Stored | null =>
  array && array[Math.min(place, array.length - 1)];

export function packPeriods(periods: readonly Partial<Values>[]): Arrays {
  const arrayOf = (field: Field): unknown => shortened(periods.map((period) => codecOf(field).pack(period[field])));
  return Object.fromEntries(FIELDS.map((field) => [field, arrayOf(field)])) as Arrays;
}

export const unpackValue = (field: Field, array: readonly unknown[] | null, place: number): unknown =>
  codecOf(field).unpack(elementAt(array, place));

/** Whether two periods would be stored alike. */
export const isSamePeriod = (a: Partial<Values>, b: Partial<Values>): boolean =>
  FIELDS.every((field) => codecOf(field).pack(a[field]) === codecOf(field).pack(b[field]));
