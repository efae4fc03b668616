export const STAGES = [
  'ingest',
  'ingest_nwp',
  'archive',
  'select',
  'train',
  'forecast',
  'forecast_steps',
  'day_ahead',
  'verify',
  'backfill',
] as const;
export type Stage = (typeof STAGES)[number];

/** `waiting`: there was too little history, which is no fault. */
export type RunOutcome = 'running' | 'ok' | 'waiting' | 'failed' | 'interrupted';
