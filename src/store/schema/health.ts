import type { Finding } from '../../diagnosis/finding.js';
import { json, text, time } from './columns.js';

export const HEALTH_TABLES = {
  diagnoses: { siteId: text, diagnosedAt: time, basis: text, findings: json<readonly Finding[]>() },
};
