import { isDeepStrictEqual } from 'node:util';
import type { Site } from '../../src/config/config.js';
import { type Limit, revisedLimits } from '../../src/solar/plant-limits.js';
import { readAvailability } from '../../src/sources/availability.js';
import { replaceLimits } from '../../src/store/measurements/limits.js';
import type { Context } from '../stage.js';

/** Stores the plant's planned outages. If their file cannot be read, those known so far stay. */
export async function ingestAvailability({ db, now }: Context, site: Site, stored: readonly Limit[]): Promise<void> {
  if (!site.plant) return;
  const limits = revisedLimits(stored, readAvailability(site), now);
  if (!isDeepStrictEqual(limits, stored)) await replaceLimits(db, site.id, limits);
}
