import { orElse } from '../../base/numbers.js';
import { ceilTo, HOUR } from '../../base/time.js';
import type { Quantity } from '../history/known.js';
import { type Feature, feature, ofIssue, type Situation } from './feature.js';
import { hoursAround, meanOver, wrfIndex } from './indices.js';
import { relativeIndex, relativeTo, type Witness, witnessesOf } from './neighbours.js';

/** A neighbour's weight falls by e over this many kilometres: the reach of a cloud field, and of a weather system. */
const SCALES = { near: 30, far: 150 };
/** Beyond this many scales, a neighbour has no say. */
const REACH = 3;
/** The weight of "no difference", so that a few distant or doubtful neighbours say little. */
const INDIFFERENCE = 0.1;

/** What a neighbour says, and how far it counts beside its distance. Undefined if it has nothing to say. */
type Testimony = (witness: Witness, situation: Situation) => { value: number; weight: number } | undefined;

/**
 * Each value is a difference, so the fewer the neighbours, the nearer their mean is to zero, where a model makes no
 * change. NaN if none has any data.
 */
function meanOf(situation: Situation, scale: number, testimony: Testimony): number {
  let total = 0;
  let weights = INDIFFERENCE;
  let isHeard = false;
  for (const witness of witnessesOf(situation.quantity)) {
    const said = witness.km <= REACH * scale ? testimony(witness, situation) : undefined;
    if (!said) continue;
    isHeard = true;
    if (Number.isNaN(said.value)) continue;
    const weight = said.weight * Math.exp(-witness.km / scale);
    total += weight * said.value;
    weights += weight;
  }
  return isHeard ? total / weights : NaN;
}

const measured =
  (difference: (other: Quantity, own: Quantity, end: number) => number): Testimony =>
  ({ quantity, newest, trust }, situation) =>
    newest === undefined ? undefined : { value: difference(quantity, situation.quantity, newest), weight: trust };

const newestSamples = (quantity: Quantity, end: number): number =>
  orElse(relativeTo(quantity, end, quantity.lastIndex(end)), relativeIndex(quantity, end));

const forecast: Testimony = ({ quantity }, { validTime, get }) => {
  const index = meanOver(quantity, hoursAround(ceilTo(validTime, quantity.known.step), 2), wrfIndex);
  return Number.isNaN(index) ? undefined : { value: index - get('wrf.index_5h'), weight: 1 };
};

const MEASURED: Readonly<Record<string, readonly [meaning: string, Testimony]>> = {
  index: [
    'how much clearer the last period was',
    measured((other, own, end) => relativeIndex(other, end) - relativeIndex(own, end)),
  ],
  newest: [
    'how much clearer the newest samples are',
    measured((other, own, end) => newestSamples(other, end) - newestSamples(own, end)),
  ],
  trend: [
    'how much it has cleared in an hour',
    measured((other, _, end) => relativeIndex(other, end) - relativeIndex(other, end - HOUR)),
  ],
};

/** For a site in a fleet. They are stored by name, like the others, and no name holds a neighbour's id. */
export const NEIGHBOUR_FEATURES: ReadonlyMap<string, Feature> = new Map(
  Object.entries(SCALES).flatMap(([ring, scale]): [string, Feature][] => {
    const where = `at other sites within ${REACH * scale} km`;
    return [
      ...Object.entries(MEASURED).map(([name, [meaning, testimony]]): [string, Feature] => [
        `${ring}.${name}`,
        ofIssue('station', `${meaning} ${where}`, (s) => meanOf(s, scale, testimony)),
      ]),
      [
        `${ring}.forecast`,
        feature('wrf', `how much clearer WRF has the target ${where}`, (s) => meanOf(s, scale, forecast)),
      ],
    ];
  }),
);
