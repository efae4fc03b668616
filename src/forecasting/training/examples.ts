import { unique } from '../../base/collections.js';
import { TooLittleHistory } from '../../base/errors.js';
import { ceilTo, DAY, formatTime, HOUR, timesBetween } from '../../base/time.js';
import type { Dataset } from '../../learning/dataset.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';

import type { Situation } from '../features/features.js';
import type { History, Known } from '../history/history.js';
import type { Inputs, Role } from '../settings.js';
import { pastSituation } from '../features/situation.js';

/** A past daylight hour, with what was known when it would have been forecast. */
export interface Example {
  readonly situation: Situation;
  readonly observed: number;
  readonly clearSky: number;
  /** The local solar day, as a number. */
  readonly day: number;
}

export const LEAST_DAYS = 14;

/** Whether the station has reported the hour just ended. In the dark, an offset does not make it silent. */
export function stationIsLive(known: Known): boolean {
  const hour = known.station(known.time);
  if (!hour || !Number.isNaN(hour.ghi)) return hour !== undefined;
  return hour.clearSky < DAYLIGHT && !Number.isNaN(hour.raw);
}

export function hasInputs({ known, validTime }: Situation, inputs: Inputs): boolean {
  return (inputs === 'wrf' || stationIsLive(known)) && (inputs === 'station' || known.wrf(validTime) !== undefined);
}

/** Examples whose target hour ends in (from, to], with targets as trusted at `asOf`. */
export function examplesOf(history: History, role: Role, from: number, to: number, asOf: number): Example[] {
  const now = history.asOf(asOf);
  const examples: Example[] = [];
  for (const validTime of timesBetween(ceilTo(from + 1, HOUR), to, HOUR)) {
    const observed = now.ghi(validTime);
    const clearSky = now.station(validTime)?.clearSky ?? 0;
    if (Number.isNaN(observed) || clearSky < DAYLIGHT) continue;
    const situation = pastSituation(history, validTime, role.horizon);
    const day = Math.floor((validTime - HOUR / 2) / DAY + history.site.longitude / 360);
    if (hasInputs(situation, role.inputs) && (role.inputs === 'wrf' || now.station(situation.issueTime))) {
      examples.push({ situation, observed, clearSky, day });
    }
  }
  return examples;
}

/** What selection and training at `asOf` may learn from: the window, less the newest days. */
export function trainingExamples(
  history: History,
  role: Role,
  asOf: number,
): { examples: Example[]; from: number; to: number } {
  const { window, holdout } = history.site.model;
  const [from, to] = [asOf - holdout - window, asOf - holdout];
  const examples = examplesOf(history, role, from, to, asOf);
  const days = unique(examples.map(({ day }) => day)).length;
  if (days >= LEAST_DAYS && examples.length >= 4 * LEAST_DAYS)
    return { examples, from: examples[0].situation.validTime, to };
  const feeds = role.inputs === 'station' ? 'trusted measurements' : "both trusted measurements and WRF's SWDOWN";
  throw new TooLittleHistory(
    `site ${history.site.id}: too little history: ${days} days (${examples.length} daylight hours) up to ${formatTime(to)} have ${feeds}; ` +
      `${LEAST_DAYS} are needed, and the ${holdout / DAY} days after that are kept for validation`,
  );
}

/** The target is the clear-sky index. Weighting by clear sky squared makes the loss an error in W/m². */
export function datasetOf(examples: readonly Example[], features: readonly string[], halfLife: number): Dataset {
  const columns = features.map(() => new Float64Array(examples.length));
  const [target, weights] = [new Float64Array(examples.length), new Float64Array(examples.length)];
  const newest = examples.at(-1)?.situation.validTime ?? 0;
  examples.forEach(({ situation, observed, clearSky }, row) => {
    for (let j = 0; j < features.length; j++) columns[j][row] = situation.get(features[j]);
    target[row] = observed / clearSky;
    weights[row] = clearSky ** 2 * 0.5 ** ((newest - situation.validTime) / halfLife);
  });
  return { columns, target, weights };
}
