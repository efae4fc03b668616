import { z } from 'zod';
import { DAY, HOUR, MINUTE, SECOND } from '../base/time.js';
import { RUN_STARTS } from '../nwp/formats/wrfout/run-start.js';
import { MOST_POINTS } from '../nwp/frame.js';
import { LABELS } from '../solar/clear-sky.js';
import { DATE_ORDERS } from '../text/stamps.js';
import { block, count, duration, encoding, envName, httpUrl, timezone, unit } from './fields.js';

const feed = (staleAfter: string, maxMb: number) => ({
  path: z.string().min(1).optional(),
  url: httpUrl.optional(),
  http: block({
    token_env: envName.optional(),
    token_header: z
      .string()
      .regex(/^[\w-]+$/, 'must be the name of a header')
      .optional(),
    lookback: duration(0, 1000 * DAY).prefault('3d'),
    every: duration(MINUTE).optional(),
    timeout: duration(SECOND / 100, HOUR).prefault('60s'),
    retries: count(0, 10).default(3),
    max_mb: z.number().positive().default(maxMb),
  }).prefault({}),
  encoding: encoding.optional(),
  decimal: z.enum(['.', ',']).optional(),
  date_order: z.enum(DATE_ORDERS).optional(),
  stale_after: duration(HOUR).prefault(staleAfter),
});

const onePlace = ({ path, url }: { path?: string; url?: string }): boolean =>
  (path === undefined) !== (url === undefined);
const ONE_PLACE = 'needs either path or url';

export const nwp = block({
  ...feed('48h', 20_000),
  domain: count(1, 99).optional(),
  run_start: z.enum(RUN_STARTS).optional(),
  points: count(1, MOST_POINTS).default(2),
  variables: z.array(z.string().regex(/^\w+$/)).default([]),
  available_after: duration(0, 5 * DAY).prefault('6h'),
  spin_up: duration(0, 2 * DAY).prefault('1h'),
}).refine(onePlace, ONE_PLACE);

export const station = block({
  ...feed('3h', 256),
  column: z.string().optional(),
  time_column: z.string().optional(),
  timezone: timezone.optional(),
  label: z.enum(LABELS).optional(),
  unit: unit.optional(),
  step: duration(SECOND, HOUR).optional(),
  missing: z.array(z.number()).optional(),
}).refine(onePlace, ONE_PLACE);
