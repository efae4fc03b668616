import { firstAtLeast, remember, unique } from '../../base/collections.js';
import { type DatedLimit, type Limit, orderedLimits } from '../../solar/plant-limits.js';

/** A plant's limits as they stood at each time. */
export class LimitTimeline {
  private readonly changes: readonly number[];
  private readonly versions = new Map<number, readonly Limit[]>();

  constructor(private readonly limits: readonly DatedLimit[]) {
    const times = limits.flatMap(({ knownFrom = -Infinity, knownUntil = Infinity }) => [knownFrom, knownUntil]);
    this.changes = unique(times.filter(Number.isFinite)).sort((a, b) => a - b);
  }

  /** How many changes had been made by then. */
  version(time: number): number {
    return firstAtLeast(this.changes, time + 1);
  }

  /** One version is always the same array, so it can be a cache's key. */
  asOf(time: number): readonly Limit[] {
    return remember(this.versions, this.version(time), () =>
      orderedLimits(
        this.limits.filter(
          ({ knownFrom = -Infinity, knownUntil = Infinity }) => knownFrom <= time && time < knownUntil,
        ),
      ),
    );
  }
}
