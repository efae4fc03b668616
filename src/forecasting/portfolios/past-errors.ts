import { chunks, groupBy } from '../../base/collections.js';
import { sum } from '../../base/numbers.js';
import { DAY, floorTo, HOUR, timesBetween } from '../../base/time.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import { type JointError, jointError } from './joint-band.js';
import { type MemberPeriod, type MemberRecord, partsIn, powersIn } from './members.js';
import { type Portfolio, type PortfolioProduct, reachOn } from './portfolio.js';
import { isMetered } from '../../stations/checked-sample.js';

export const CALIBRATION_DAYS = 30;
/** A day's measurements are given this long to arrive, beyond the members' usual delay. */
const SETTLING = 3 * HOUR;
/** Bounds the memory of one read, at any size of portfolio. */
const MEMBER_ISSUES_AT_ONCE = 3000;

const settlingOf = ({ members }: Pick<Portfolio, 'members'>): number =>
  SETTLING + Math.max(0, ...members.map(({ delays }) => delays?.meter ?? 0));

/** The end of the newest UTC day whose errors an issue at `time` may use. */
export const settledUntil = (portfolio: Pick<Portfolio, 'members'>, time: number): number =>
  floorTo(time - settlingOf(portfolio), DAY);

/** Errors teach the periods with the same: the hour ahead, or for an outlook whether they are within a day. */
export function leadOf(product: PortfolioProduct, issueTime: number, validTime: number): number {
  if (product === 'outlook') return validTime - issueTime > DAY ? 2 : 1;
  return Math.ceil((validTime - issueTime) / HOUR);
}

/**
 * The joint errors of the daylight periods of one UTC day, from a sample of issues: those on the hour, and the outlooks
 * that stood at midnight. They are counted from the members' own rows, so a new set of members has a past at once.
 */
export async function errorsOfDay(
  portfolio: Portfolio,
  record: MemberRecord,
  product: PortfolioProduct,
  step: number,
  dayStart: number,
): Promise<JointError[]> {
  const dayEnd = dayStart + DAY;
  const metered = portfolio.members.filter(({ plant }) => isMetered(plant));
  const measured = await record.measured(step, dayStart, dayEnd, dayEnd + SETTLING);
  if (measured.length === 0) return [];
  const powerOf = powersIn(measured, step);
  const errors: JointError[] = [];

  function count(issueTime: number, reach: number, rows: readonly MemberPeriod[]): void {
    const partOf = partsIn(rows, step);
    for (const end of timesBetween(Math.max(dayStart, issueTime) + step, Math.min(dayEnd, issueTime + reach), step)) {
      const pairs = metered.flatMap((member) => {
        const part = partOf(member, end);
        const observed = part ? powerOf(member, end) : NaN;
        return part && !Number.isNaN(observed) ? [{ part, observed }] : [];
      });
      // Of many meters one is always silent, so most of them must do to show how the members err together.
      if (pairs.length <= metered.length / 2 || !pairs.some(({ part }) => part.clearSky >= DAYLIGHT)) continue;
      const parts = pairs.map(({ part }) => part);
      errors.push(jointError(leadOf(product, issueTime, end), parts, sum(pairs.map(({ observed }) => observed))));
    }
  }

  if (product === 'outlook') {
    for (const time of [dayStart - DAY, dayStart])
      count(time, 2 * DAY, await record.outlooks(await record.outlookVersions(time), dayStart, dayEnd));
    return errors;
  }
  const reach = reachOn(portfolio, step);
  const times = timesBetween(floorTo(dayStart + step - reach, HOUR), dayEnd - step, HOUR);
  for (const some of chunks(times, Math.ceil(MEMBER_ISSUES_AT_ONCE / portfolio.members.length))) {
    const byIssue = groupBy(await record.forecasts(step, some), ({ issueTime }) => issueTime);
    for (const time of some) count(time, reach, byIssue.get(time) ?? []);
  }
  return errors;
}
