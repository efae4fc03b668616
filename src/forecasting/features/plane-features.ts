import { clamp, orElse } from '../../base/numbers.js';
import { HOUR } from '../../base/time.js';
import { DAYLIGHT, periodInstants } from '../../solar/clear-sky.js';
import { plantAt } from '../../solar/plant-changes.js';
import { clearSkyInPlane } from '../../solar/plant-power.js';
import type { Known } from '../history/known.js';
import { type Feature, feature, ofIssue } from './feature.js';
import { alongSiteCurve } from './features.js';
import { MOST_INDEX } from './indices.js';

function planeIndex({ site, step, sampling, station, clearSky }: Known, end: number): number {
  if (!site.plant || clearSky(end) < DAYLIGHT) return NaN;
  const clear = clearSkyInPlane(plantAt(site.plant, end), site, periodInstants(end, step, sampling));
  return clamp((station(end)?.poa ?? NaN) / clear, 0, MOST_INDEX.power);
}

/**
 * Offered to the power models of a site with a plane-of-array sensor. It sees the light that clipping hides from the meter.
 * Where it has no value the meter's index stands in, so that the models outlive it.
 */
export const PLANE_FEATURES: ReadonlyMap<string, Feature> = new Map([
  [
    'poa.index',
    ofIssue('station', "the clear-sky index in the panels' plane in the last period", (s) =>
      orElse(planeIndex(s.known, s.issueTime), s.get('station.index')),
    ),
  ],
  [
    'poa.index_carried',
    feature(
      'station',
      "the plane's clear-sky index, carried along the site's clear-sky curve",
      alongSiteCurve('poa.index'),
    ),
  ],
  [
    'poa.excess_fading',
    feature(
      'station',
      "how far the plane's clear-sky index is above the meter's, fading over 1 h",
      (s) => (s.get('poa.index') - s.get('station.index')) * Math.exp((s.issueTime - s.validTime) / HOUR),
    ),
  ],
]);
