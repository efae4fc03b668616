import { availableParallelism } from 'node:os';
import type { Job } from './job.js';

export interface Lane {
  readonly threads: number;
  /** Jobs at once, each with a connection. Those that mostly wait, on a server or the database, share a thread. */
  readonly places: number;
  /** Whether its threads give way to all others. */
  readonly isBackground?: boolean;
}

/** Beyond these, a process would take more connections than a stock Postgres allows. */
const ROUND_THREADS = Math.min(availableParallelism(), 4);
const TRAINING_THREADS = Math.min(availableParallelism(), 32);

const round: Lane = { threads: ROUND_THREADS, places: ROUND_THREADS + 1 };
const single: Lane = { threads: 1, places: 1 };

export const LANES: Readonly<Record<Job['stage'], Lane>> = {
  ingest: { threads: ROUND_THREADS, places: 16 },
  ingest_nwp: { threads: 1, places: 4 },
  archive: { threads: 1, places: 2, isBackground: true },
  forecast: round,
  forecast_steps: round,
  day_ahead: single,
  verify: { threads: 1, places: 2 },
  // A selection spreads its own fits over every core.
  select: { ...single, isBackground: true },
  train: { threads: TRAINING_THREADS, places: TRAINING_THREADS, isBackground: true },
  backfill: { ...single, isBackground: true },
  alert: single,
  portfolios: single,
};

export const LANE_NAMES = Object.keys(LANES) as Job['stage'][];

/** A batch of stations keeps a core busy, where one station mostly waits for its server. */
const PLACES_OF_A_BATCH = 4;

export const placesOf = ({ stage, siteIds }: Job): number =>
  stage === 'ingest' ? Math.min(siteIds.length, PLACES_OF_A_BATCH) : 1;
