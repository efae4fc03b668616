import type { Neighbour } from '../forecasting/settings.js';
import { distance, METRES_PER_DEGREE, type Place } from '../nwp/nearest.js';

interface Member extends Place {
  readonly id: string;
}

/** A fixed number keeps a fleet's cost in step with its size. */
const MOST_NEIGHBOURS = 4;
/** Further off, a site's sky says nothing of another's next hours. */
const FURTHEST_KM = 450;
const KM_PER_DEGREE = METRES_PER_DEGREE / 1000;

/** The sites that learn together. A real site must never be trained on generated data. */
export function fleetOf<Site extends { alone: boolean; generated: boolean }>(sites: readonly Site[]): Site[] {
  const willing = sites.filter(({ alone }) => !alone);
  const real = willing.filter(({ generated }) => !generated);
  const fleet = real.length > 0 ? real : willing;
  return fleet.length > 1 ? fleet : [];
}

function nearestTo(northwards: readonly Member[], place: number): Neighbour[] {
  const site = northwards[place];
  const nearest: Neighbour[] = [];
  const reach = (): number => nearest[MOST_NEIGHBOURS - 1]?.km ?? FURTHEST_KM;
  for (const direction of [-1, 1]) {
    for (let other = place + direction; other in northwards; other += direction) {
      const { id, latitude, longitude } = northwards[other];
      if (Math.abs(latitude - site.latitude) * KM_PER_DEGREE >= reach()) break;
      const km = distance(site, latitude, longitude) * KM_PER_DEGREE;
      if (km >= reach()) continue;
      nearest.push({ id, km });
      nearest.sort((a, b) => a.km - b.km).splice(MOST_NEIGHBOURS);
    }
  }
  return nearest;
}

/** By a site's id, its nearest others, nearest first. The order of the config does not matter. */
export function neighboursIn(fleet: readonly Member[]): Map<string, Neighbour[]> {
  const northwards = fleet.toSorted((a, b) => a.latitude - b.latitude || (a.id < b.id ? -1 : 1));
  return new Map(northwards.map(({ id }, place) => [id, nearestTo(northwards, place)]));
}
