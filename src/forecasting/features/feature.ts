import type { Known, Quantity } from '../history/known.js';
import type { Target } from '../roles.js';

/** All that a model needs to know of one forecast. */
export interface Case {
  readonly target: Target;
  /** The target's value under a clear sky. */
  readonly clear: number;
  /** Any feature, by name. NaN if its data is missing. */
  readonly get: (name: string) => number;
}

/** A case whose features are worked out from what is known. */
export interface Situation extends Case {
  readonly known: Known;
  readonly quantity: Quantity;
  readonly issueTime: number;
  readonly validTime: number;
  /** The same period, for another quantity or from other knowledge of the same time. */
  seenAs(known: Known, target: Target): Situation;
}

export interface Feature {
  /** The feeds that it reads. */
  readonly needs: 'nothing' | 'wrf' | 'station' | 'both';
  readonly meaning: string;
  readonly value: (situation: Situation) => number;
  /** Set if it is the same for every target of an issue, and so is worked out once. */
  readonly ofIssue?: boolean;
}

export const feature = (needs: Feature['needs'], meaning: string, value: Feature['value']): Feature => ({
  needs,
  meaning,
  value,
});

export const ofIssue = (needs: Feature['needs'], meaning: string, value: Feature['value']): Feature => ({
  needs,
  meaning,
  value,
  ofIssue: true,
});
