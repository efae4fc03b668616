import { z } from 'zod';
import { DAY, MINUTE } from '../base/time.js';
import { NO_COLUMN } from '../stations/settings.js';
import { ONE_PLACE, onePlace } from './feed.js';
import { block, unit } from './fields.js';
import { baseUrl } from './nwp.js';
import { measuredKeys } from './station.js';

const SOURCE = 'open-meteo';
/** That of its quickest satellites. */
const OPEN_METEO_DELAY = 30 * MINUTE;
/** Enough to correct it to the site from the first day. */
const OPEN_METEO_LOOKBACK = 31 * DAY;

/** Every key of a satellite, with the defaults of one that reads files. */
export const satelliteKeys = block({
  source: z.literal(SOURCE, `must be ${SOURCE}; leave it out for files`).optional(),
  model: z
    .string()
    .regex(/^[a-z0-9_]{1,64}$/, "must be the name of one of Open-Meteo's satellites, like jma_jaxa_himawari")
    .optional(),
  base_url: baseUrl.optional(),
  ...measuredKeys,
  column: z
    .string()
    .refine((name) => name !== NO_COLUMN, 'must name the column of GHI')
    .optional(),
  unit: unit.optional(),
});

export type SatelliteFeed = z.output<typeof satelliteKeys>;

const SOURCE_KEYS = ['model', 'base_url'];
const SHARED_KEYS = ['source', 'http', 'stale_after', 'available_after'];

export const satellite = z.unknown().transform((input, context): SatelliteFeed => {
  const refuse = (message: string, ...path: string[]): void => context.addIssue({ code: 'custom', path, message });
  const { data: keys, error } = satelliteKeys.safeParse(input, { reportInput: true });
  for (const issue of error?.issues ?? []) context.addIssue({ ...issue });
  if (!keys) return z.NEVER;
  const given = input as { http?: object };
  if (!keys.source) {
    for (const key of SOURCE_KEYS.filter((each) => each in given)) refuse('needs a source', key);
    if (!onePlace(keys)) refuse(`${ONE_PLACE}, or a source`);
    return keys;
  }
  for (const key of Object.keys(given).filter((each) => ![...SOURCE_KEYS, ...SHARED_KEYS].includes(each)))
    refuse(`does not go with source ${SOURCE}`, key);
  const lookback = given.http && 'lookback' in given.http ? keys.http.lookback : OPEN_METEO_LOOKBACK;
  return { ...keys, availableAfter: keys.availableAfter ?? OPEN_METEO_DELAY, http: { ...keys.http, lookback } };
});
