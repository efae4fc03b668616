import type { Finding } from '../../diagnosis/finding.js';
import { array, float, json, nullable, text, time } from './columns.js';

export const HEALTH_TABLES = {
  diagnoses: { siteId: text, diagnosedAt: time, basis: text, findings: json<readonly Finding[]>() },
  feedDelays: {
    siteId: text,
    feed: text,
    newestTime: time,
    arrivedAt: time,
    newestDelayMs: nullable(float),
    delaysMs: array<number>(float),
  },
};
