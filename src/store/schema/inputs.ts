import type { Label } from '../../solar/clear-sky.js';
import type { Warning } from '../../stations/warnings.js';
import { bigint, boolean, defaulted, float, identity, integer, json, nullable, text, time, word } from './columns.js';

const values = json<Readonly<Record<string, number>>>();

const samples = {
  siteId: text,
  time,
  hourEnd: time,
  label: word<Label>(),
  ghi: nullable(float),
  suspect: boolean,
  flags: defaulted(integer),
  extras: values,
  fileId: bigint,
  setAside: nullable(text),
  meaning: nullable(text),
};

export const INPUT_TABLES = {
  sourceFiles: {
    id: identity,
    siteId: text,
    feed: text,
    name: text,
    size: float,
    modified: float,
    settings: text,
    domain: nullable(integer),
    items: integer,
    problem: nullable(text),
    pendingAt: nullable(time),
    digests: json<Readonly<Record<string, string>>>(),
    readAt: time,
    notes: defaulted(json<object>()),
  },
  feedSettings: { siteId: text, feed: text, settings: json<object>() },
  feeds: {
    siteId: text,
    feed: text,
    name: text,
    rank: nullable(integer),
    model: text,
    place: nullable(text),
    archiveRuns: nullable(integer),
    archiveDone: nullable(integer),
  },
  fetchedRuns: { siteId: text, feed: text, initTime: time, through: integer, beyond: json<readonly number[]>(), missedAt: nullable(time) },
  stationSamples: samples,
  displacedSamples: samples,
  siteWarnings: {
    siteId: text,
    monthStart: time,
    kind: word<Warning['kind']>(),
    fromTime: time,
    toTime: time,
    message: text,
  },
  wrfFramesAside: {
    siteId: text,
    feed: defaulted(text),
    basis: text,
    validTime: time,
    initTime: time,
    availableAt: time,
    variables: values,
    meanSpan: nullable(float),
    fileId: bigint,
  },
  wrfFrames: {
    siteId: text,
    feed: defaulted(text),
    validTime: time,
    initTime: time,
    availableAt: time,
    variables: values,
    swdown: nullable(float),
    acswdnb: nullable(float),
    t2: nullable(float),
    meanSpan: nullable(float),
    fileId: bigint,
  },
};
