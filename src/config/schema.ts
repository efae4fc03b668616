import { z } from 'zod';
import { DAY, HOUR, MINUTE, SECOND } from '../base/time.js';
import { PRESET_NAMES } from '../forecasting/training/presets.js';
import { REGRESSOR_NAMES } from '../regressors/fitted.js';
import { SEARCH_METHODS } from '../search/run-search.js';
import { LABELS } from '../solar/clear-sky.js';
import { DATE_ORDERS } from '../text/stamps.js';
import { MOST_POINTS } from '../nwp/frame.js';
import { block, count, cron, duration, encoding, envName, httpUrl, share, timezone, unit } from './fields.js';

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

const nwp = block({
  ...feed('48h', 20_000),
  domain: count(1, 99).optional(),
  points: count(1, MOST_POINTS).default(2),
  variables: z.array(z.string().regex(/^\w+$/)).default([]),
  available_after: duration(0, 5 * DAY).prefault('6h'),
  spin_up: duration(0, 2 * DAY).prefault('1h'),
}).refine(onePlace, ONE_PLACE);

const station = block({
  ...feed('3h', 256),
  column: z.string().optional(),
  time_column: z.string().optional(),
  timezone: timezone.optional(),
  label: z.enum(LABELS).optional(),
  unit: unit.optional(),
  step: duration(SECOND, HOUR).optional(),
  missing: z.array(z.number()).optional(),
}).refine(onePlace, ONE_PLACE);

const plant = block({
  dc_kw: z.number().positive(),
  ac_kw: z.number().positive().optional(),
  tilt: z.number().min(0).max(90).optional(),
  azimuth: z.number().min(0).max(360).optional(),
  tracker: block({
    max_angle: z.number().min(0).max(90).default(60),
    backtrack: z.boolean().default(true),
    ground_cover: z.number().min(0.05).max(1).default(0.35),
  }).optional(),
  temperature_coefficient: z.number().min(-0.01).max(0).default(-0.0047),
  loss_factor: z.number().min(0.2).max(1.4).default(0.86),
  power_column: z.string().optional(),
  power_unit: z.enum(['W', 'kW', 'MW']).optional(),
})
  .refine(
    (each) =>
      each.tracker ? (each.tilt ?? each.azimuth) === undefined : each.tilt !== undefined && each.azimuth !== undefined,
    'needs either tilt and azimuth, or tracker',
  )
  .refine((each) => !each.powerColumn || each.powerUnit, {
    path: ['power_unit'],
    error: 'is needed with power_column: W, kW or MW',
  });

const elmShape = {
  hidden: count(1, 500).optional(),
  ridge: z.number().min(1e-6).optional(),
  weight_scale: z.number().positive().max(5).optional(),
};

const selection = block({
  method: z.enum([...SEARCH_METHODS, 'none']).optional(),
  preset: z.enum(PRESET_NAMES).optional(),
  species: z.array(count(1, 200)).min(1).optional(),
  population: count(10, 100_000).optional(),
  iterations: count(1, 100_000).optional(),
  spawn_share: share.optional(),
  mutation: share.optional(),
  crossover: z.enum(['c1', 'c2']).optional(),
  dynamics: z.enum(['d1', 'd2']).optional(),
  anchors: z.boolean().optional(),
  subsets: count(1, 50).optional(),
  threads: count(1, 1024).optional(),
  ...elmShape,
});

export const DEFAULT_OUTLIERS = { radius: 0.8, minPoints: 4 };

const model = block({
  regressor: z.enum(REGRESSOR_NAMES).optional(),
  members: count(1, 200).optional(),
  window: duration(14 * DAY).optional(),
  holdout: duration(DAY, 30 * DAY).optional(),
  half_life: duration(7 * DAY).optional(),
  outliers: block({
    radius: z.number().positive().default(DEFAULT_OUTLIERS.radius),
    min_points: count(2, 1000).default(DEFAULT_OUTLIERS.minPoints),
  }).optional(),
  ...elmShape,
});

const site = block({
  // It names files and appears in URLs.
  id: z
    .string()
    .regex(/^[\p{L}\p{N}][\p{L}\p{N}_.-]{0,63}$/u, 'must be 1 to 64 letters, digits, dots, dashes or underscores'),
  name: z.string().min(1).max(200).optional(),
  latitude: z.number().min(-90).max(90),
  longitude: z.number().min(-180).max(180),
  elevation: z.number().min(-500).max(9000).default(0),
  timezone: timezone.optional(),
  generated: z.boolean().default(false),
  nwp,
  station,
  plant: plant.optional(),
  ramp_share: z.number().positive().max(1).default(0.25),
  selection: selection.optional(),
  model: model.optional(),
});

export const configSchema = block({
  sites: z
    .array(site)
    .min(1)
    .superRefine((sites, context) => {
      const seen = new Set<string>();
      sites.forEach(({ id }, i) => {
        if (seen.has(id)) context.addIssue({ code: 'custom', path: [i, 'id'], message: 'is used by an earlier site' });
        seen.add(id);
      });
    }),
  seed: count(0, 2 ** 31 - 1).default(1),
  selection: selection.optional(),
  model: model.optional(),
  schedule: block({
    ingest: cron.default('*/5 * * * *'),
    forecast: cron.default('5 * * * *'),
    train: cron.optional(),
    select: cron.optional(),
    daily_hour: count(0, 23).default(5),
    catch_up: duration(0, 90 * DAY).prefault('7d'),
  }).prefault({}),
  alerts: block({ webhook: httpUrl.optional(), webhook_env: envName.optional() }).prefault({}),
  server: block({
    host: z.string().min(1).default('127.0.0.1'),
    port: count(0, 65535).default(8080),
    token_env: envName.optional(),
    open: z.boolean().default(false),
  }).prefault({}),
  export: block({ dir: z.string().min(1) }).optional(),
  retention: block({
    samples: duration(14 * DAY).optional(),
    nwp: duration(45 * DAY).optional(),
    stage_runs: duration(45 * DAY).optional(),
  }).prefault({}),
});

export type ParsedConfig = z.output<typeof configSchema>;
export type ParsedSite = ParsedConfig['sites'][number];
