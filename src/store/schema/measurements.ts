import type { Label } from '../../solar/clear-sky.js';
import type { StationPeriod } from '../../stations/periods.js';
import { boolean, defaulted, float, identity, integer, json, nullable, text, time, word } from './columns.js';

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
  early: nullable(json<NonNullable<StationPeriod['early']>>()),
};

export const MEASUREMENT_TABLES = {
  stationHours: period,
  stationSteps: { ...period, step: integer },
  plantLimits: {
    siteId: text,
    fromTime: time,
    toTime: time,
    availableKw: float,
    id: identity,
    enteredAt: nullable(time),
    isInitial: defaulted(boolean),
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
