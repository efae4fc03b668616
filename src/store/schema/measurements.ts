import type { Label } from '../../solar/clear-sky.js';
import type { StationPeriod } from '../../stations/periods.js';
import {
  array,
  bigint,
  boolean,
  bytes,
  defaulted,
  float,
  identity,
  integer,
  json,
  nullable,
  text,
  time,
  word,
} from './columns.js';

const number = nullable(float);
const period = {
  siteId: text,
  time,
  ghi: number,
  retractedAt: nullable(time),
  raw: number,
  clearSky: float,
  label: word<Label>(),
  stepMs: integer,
  offsetMs: integer,
  flags: integer,
  lastIndex: number,
  spread: number,
  extras: json<Readonly<Record<string, number>>>(),
  powerKw: number,
  powerRetractedAt: nullable(time),
  powerLastIndex: number,
  powerSpread: number,
  downAt: nullable(time),
  downSince: nullable(time),
  poa: number,
  early: nullable(json<NonNullable<StationPeriod['early']>>()),
};

export const MEASUREMENT_TABLES = {
  measurementSeries: {
    siteId: text,
    feed: text,
    variable: text,
    sourceId: bigint,
    label: word<Label>(),
    suspect: boolean,
    setAside: nullable(text),
    meaning: nullable(text),
    displaced: boolean,
    lastTime: time,
    times: array<Date>(time),
    values: array<number>(float),
    arrivals: nullable(array<Date>(time)),
  },
  prunedMeasurements: { siteId: text, feed: text, prunedBefore: time },
  stationHours: period,
  stationSteps: { ...period, step: integer },
  periodDays: { siteId: text, step: integer, day: time, records: defaulted(bytes), periods: defaulted(integer) },
  plantLimits: {
    siteId: text,
    fromTime: time,
    toTime: time,
    availableKw: float,
    id: identity,
    enteredAt: nullable(time),
    isInitial: defaulted(boolean),
    confirmedAt: nullable(time),
    unlistedAt: nullable(time),
    withdrawnAt: nullable(time),
  },
};

export const MEASUREMENT_VIEWS = {
  hourlyObservations: { siteId: text, time, ghi: float },
  measurements: {
    siteId: text,
    time,
    stepMinutes: integer,
    ghi: number,
    powerKw: number,
    energyKwh: number,
    plantDown: boolean,
  },
};
