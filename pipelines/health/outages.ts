import type { Health, Problem } from '../../src/reporting/health-record.js';
import { localTime } from '../../src/reporting/local-time.js';
import { fixed, percent } from '../../src/reporting/words.js';
import { plantAt } from '../../src/solar/plant-changes.js';
import { DAY } from '../../src/base/time.js';

/** What the newest issue found missing of the plant. It finds a trip within the hour, long before a diagnosis is sure of it. */
export function outageProblems({ site, ownIssue }: Pick<Health, 'site' | 'ownIssue'>, now: number): Problem[] {
  const ahead = ownIssue.filter(({ validTime }) => validTime > now);
  const lost = ahead.filter(({ plantState }) => plantState === 'down');
  if (lost.length > 0) {
    const possible = fixed(Math.max(...lost.map(({ possibleKw }) => possibleKw)));
    const message = `The plant is down: it has given no power in daylight. Up to ${possible} kW would be possible in the next hours.`;
    return [{ kind: 'plant_down', message }];
  }
  const reduced = ahead.find(({ inService }) => inService < 1);
  if (!reduced || !site.plant) return [];
  const missing = 1 - reduced.inService;
  const kw = fixed(missing * plantAt(site.plant, now).acKw);
  const since = `${localTime(site.timezone).dayAndClock(reduced.lossStart)} (${site.timezone})`;
  const isAtChange = site.plant.changes?.some(({ from }) => Math.abs(from - reduced.lossStart) <= DAY);
  const unbuilt = isAtChange ? ', or what plant.changes gives for that day is not yet built' : '';
  const message =
    `About ${percent(missing)} of the plant (${kw} kW) is missing, and it has not been whole since ${since}: inverters may ` +
    `be off, or it is under snow or curtailed${unbuilt}. The forecasts allow for it.`;
  return [{ kind: 'plant_reduced', message }];
}
