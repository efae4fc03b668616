import { z } from 'zod';
import { HOUR, SECOND } from '../base/time.js';
import { LABELS } from '../solar/clear-sky.js';
import { feed, ONE_PLACE, onePlace } from './feed.js';
import { block, calibration, columnNames, duration, timezone, unit } from './fields.js';

export const station = block({
  ...feed('3h', 256),
  column: z.string().optional(),
  time_column: z.string().optional(),
  names: columnNames.optional(),
  sheet: z.string().optional(),
  timezone: timezone.optional(),
  label: z.enum(LABELS).optional(),
  unit: unit.optional(),
  calibration: calibration.optional(),
  running_total: z.boolean().optional(),
  power_running_total: z.boolean().optional(),
  step: duration(SECOND, HOUR).optional(),
  missing: z.array(z.number()).optional(),
}).refine(onePlace, ONE_PLACE);
