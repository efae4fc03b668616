import type { Label } from '../../solar/clear-sky.js';
import { float, integer, json, nullable, text, time, word } from './columns.js';

export const MEASUREMENT_TABLES = {
  stationHours: {
    siteId: text,
    time,
    ghi: nullable(float),
    retractedAt: nullable(time),
    raw: nullable(float),
    clearSky: float,
    label: word<Label>(),
    stepMs: integer,
    offsetMs: integer,
    flags: integer,
    lastIndex: nullable(float),
    spread: nullable(float),
    extras: json<Readonly<Record<string, number>>>(),
  },
};

export const MEASUREMENT_VIEWS = {
  hourlyObservations: { siteId: text, time, ghi: float },
};
