import { z } from 'zod';
import { DAY } from '../base/time.js';
import { RUN_STARTS } from '../nwp/formats/wrfout/run-start.js';
import { MOST_POINTS } from '../nwp/frame.js';
import { LABELS } from '../solar/clear-sky.js';
import { feed, ONE_PLACE, onePlace } from './feed.js';
import { block, count, duration } from './fields.js';

export const nwp = block({
  ...feed('48h', 20_000),
  domain: count(1, 99).optional(),
  run_start: z.enum(RUN_STARTS).optional(),
  label: z.enum(LABELS).optional(),
  points: count(1, MOST_POINTS).default(2),
  variables: z.array(z.string().regex(/^\w+$/)).default([]),
  available_after: duration(0, 5 * DAY).prefault('6h'),
  spin_up: duration(0, 2 * DAY).prefault('1h'),
}).refine(onePlace, ONE_PLACE);
