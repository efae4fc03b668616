import { z } from 'zod';
import { block, envName, httpUrl } from './fields.js';

const ALERT_FORMATS = ['generic', 'slack', 'teams', 'discord', 'google-chat'] as const;
export type AlertFormat = (typeof ALERT_FORMATS)[number];

export const alerts = block({
  webhook: httpUrl.optional(),
  webhook_env: envName.optional(),
  format: z.enum(ALERT_FORMATS).optional(),
}).prefault({});
