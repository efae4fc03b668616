import { z } from 'zod';
import { DAY, HOUR, MINUTE, SECOND } from '../base/time.js';
import { DATE_ORDERS } from '../text/dates.js';
import { block, count, duration, encoding, envName, httpUrl } from './fields.js';

/** The keys that the weather feed and the station share. */
// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- the config's types are inferred from it
export const feed = (staleAfter: string, maxMb: number, lookback: string = '3d') => ({
  path: z.string().min(1).optional(),
  url: httpUrl.optional(),
  http: block({
    token_env: envName.optional(),
    token_header: z
      .string()
      .regex(/^[\w-]+$/, 'must be the name of a header')
      .optional(),
    lookback: duration(0, 1000 * DAY).prefault(lookback),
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

export const onePlace = ({ path, url }: { path?: string; url?: string }): boolean =>
  (path === undefined) !== (url === undefined);
export const ONE_PLACE = 'needs either path or url';
