import { DAY, HOUR } from '../base/time.js';
import type { MeterFault } from '../meters/series.js';
import { doubtful, type Finding, wrong } from './finding.js';

/** A shorter gap is a hiccup, or a file that is yet to come. */
const LASTING = 3 * HOUR;

/** The newest of each kind of a meter's faults. `end` is that of the site's newest hour, and `span` how far back gaps matter. */
export function meterFindings(faults: readonly MeterFault[], end: number, span: number): Finding[] {
  const newest = (kind: MeterFault['kind'], least: number): MeterFault | undefined =>
    faults
      .filter((each) => each.kind === kind && each.to - each.from >= least)
      .sort((a, b) => a.to - b.to)
      .at(-1);
  const dispute = newest('dispute', 0);
  const correction = newest('correction', 0);
  const gap = newest('incomplete', LASTING);
  const seldom = newest('too_seldom', LASTING);
  const isCurrent = ({ to }: MeterFault): boolean => to > end - DAY;
  return [
    dispute ? wrong('meter_dispute', dispute.message) : [],
    !dispute && correction && correction.to > end - span ? doubtful('meter_dispute', correction.message) : [],
    gap && gap.to > end - span ? (isCurrent(gap) ? wrong : doubtful)('meter_gap', gap.message) : [],
    seldom && isCurrent(seldom) ? wrong('wrong_step', seldom.message) : [],
  ].flat();
}
