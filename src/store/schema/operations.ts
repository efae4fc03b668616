import type { Outcome, Stage } from '../stage-runs.js';
import { boolean, defaulted, float, identity, integer, nullable, text, time, word } from './columns.js';

const run = {
  id: identity,
  siteId: text,
  stage: word<Stage>(),
  slot: time,
  startedAt: time,
  durationMs: nullable(integer),
  outcome: word<Outcome>(),
};

export const OPERATION_TABLES = {
  sites: {
    id: text,
    name: text,
    latitude: float,
    longitude: float,
    elevation: float,
    timezone: text,
    generated: boolean,
    issuedLive: defaulted(boolean),
  },
  retirements: { siteId: text, retiredAt: time, reason: text },
  stageRuns: { ...run, message: nullable(text), backendPid: defaulted(integer) },
};

export const OPERATION_VIEWS = {
  stageHistory: { ...run, error: nullable(text), summary: nullable(text) },
};
