import { orElse } from '../../base/numbers.js';
import { ceilTo, HOUR } from '../../base/time.js';
import type { Quantity } from '../history/known.js';
import { type Feature, feature, ofIssue, type Situation } from './feature.js';
import { hoursAround, meanOver, measuredIndex, nwpIndex } from './indices.js';
import { ownIndex, relativeTo, theirIndex, UNSHADED, type Witness, witnessesOf } from './neighbours.js';

/** A neighbour's weight falls by e over this many kilometres: the reach of a cloud field, and of a weather system. */
const SCALES = { near: 30, far: 150 };
/** Beyond this many scales, a neighbour has no say. */
const REACH = 3;
/** The weight of "no difference", so that a few distant neighbours say little. */
const INDIFFERENCE = 0.1;

/** What a neighbour says: NaN if it cannot tell just now, and undefined if it has no data. */
type Testimony = (witness: Witness, situation: Situation) => number | undefined;

/**
 * Each value is a difference, so the fewer and the less trusted the neighbours, the nearer their mean is to zero, where a model makes no
 * change. NaN if none has any data.
 */
function meanOf(situation: Situation, scale: number, testimony: Testimony): number {
  let total = 0;
  let weights = INDIFFERENCE;
  let isHeard = false;
  for (const witness of witnessesOf(situation.quantity)) {
    const said = witness.km <= REACH * scale ? testimony(witness, situation) : undefined;
    if (said === undefined) continue;
    isHeard = true;
    if (Number.isNaN(said)) continue;
    const weight = Math.exp(-witness.km / scale);
    total += weight * said;
    weights += weight;
  }
  return isHeard ? total / weights : NaN;
}

type Difference = (witness: Witness, own: Quantity, end: number) => number;

const measured =
  (difference: Difference): Testimony =>
  (witness, { quantity }) =>
    witness.newest === undefined ? undefined : witness.trust * difference(witness, quantity, witness.newest);

const newestSamples = (quantity: Quantity, end: number, withoutRecord?: number): number =>
  relativeTo(quantity, end, orElse(quantity.lastIndex(end), measuredIndex(quantity, end)), withoutRecord);

const forecast: Testimony = ({ quantity }, { validTime, get }) => {
  const index = meanOver(quantity, hoursAround(ceilTo(validTime, quantity.known.step), 2), nwpIndex);
  return Number.isNaN(index) ? undefined : index - get('wrf.index_5h');
};

const MEASURED: Readonly<Record<string, readonly [meaning: string, Testimony]>> = {
  index: [
    'how much clearer the last period was',
    measured(({ quantity, scale }, own, end) => scale * theirIndex(quantity, end) - ownIndex(own, end)),
  ],
  newest: [
    'how much clearer the newest samples are',
    measured(
      ({ quantity, scale }, own, end) => scale * newestSamples(quantity, end) - newestSamples(own, end, UNSHADED),
    ),
  ],
  trend: [
    'how much it has cleared in an hour',
    measured(({ quantity, scale }, _, end) => scale * (theirIndex(quantity, end) - theirIndex(quantity, end - HOUR))),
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
