import { z } from 'zod';
import { RUN_STARTS } from '../../nwp/formats/wrfout/run-start.js';
import { MOST_POINTS } from '../../nwp/frame.js';
import { SOURCES } from '../../nwp/public-models.js';
import { LABELS } from '../../solar/clear-sky.js';
import { feed } from '../feed.js';
import { block, count, duration } from '../fields.js';
import { baseUrl, modelName } from '../nwp.js';

/** Every key of a weather feed, with the defaults of one that reads files. */
export const feedKeys: z.ZodType = block({
  name: z
    .string()
    .regex(/^[\p{L}\p{N}][\p{L}\p{N}_.-]{0,31}$/u)
    .optional(),
  source: z.enum(SOURCES).optional(),
  model: modelName.optional(),
  base_url: baseUrl.optional(),
  ...feed('48h', 20_000),
  domain: count(1, 99).optional(),
  run_start: z.enum(RUN_STARTS).optional(),
  label: z.enum(LABELS).optional(),
  points: count(1, MOST_POINTS).default(2),
  variables: z.array(z.string().regex(/^\w+$/)).default([]),
  available_after: duration().optional(),
  spin_up: duration().prefault('1h'),
});
