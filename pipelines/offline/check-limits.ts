import { InputError } from '../../src/base/errors.js';
import type { Site } from '../../src/config/config.js';
import { limitCountWords, limitDoubts, limitWords, nearestFirst } from '../../src/reporting/limits.js';
import { largestAcKw } from '../../src/solar/plant-changes.js';
import { readAvailabilityFile } from '../../src/sources/availability.js';

export interface LimitsCheck {
  readonly summary?: string;
  readonly limits: string[];
  readonly wrong: string[];
  readonly doubtful: string[];
}

/** Apart from the feeds, so that a fault of theirs does not hide the limits. */
export function checkLimits(site: Site, now: number): LimitsCheck {
  const { plant, timezone } = site;
  if (!plant?.availability) return { limits: [], wrong: [], doubtful: [] };
  try {
    const { limits, ...left } = readAvailabilityFile(site);
    return {
      summary: limitCountWords({ ...left, limits: limits.length }),
      limits: nearestFirst(limits, now).map((limit) => limitWords(limit, timezone)),
      wrong: [],
      doubtful: limitDoubts(limits, largestAcKw(plant), timezone),
    };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { limits: [], wrong: [error.message], doubtful: [] };
  }
}
