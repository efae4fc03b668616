import { text, time } from './columns.js';
import { MODEL_VIEWS } from './models.js';

export const RETENTION_TABLES = {
  prunedSteps: { siteId: text, issuedBefore: time },
  prunedDecisions: MODEL_VIEWS.allModelHistory,
};
