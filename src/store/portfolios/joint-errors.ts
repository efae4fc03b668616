import { DAY } from '../../base/time.js';
import type { ErrorKeeper } from '../../forecasting/portfolios/compose.js';
import type { JointError } from '../../forecasting/portfolios/joint-band.js';
import { CALIBRATION_DAYS, settledUntil } from '../../forecasting/portfolios/past-errors.js';
import type { Portfolio } from '../../forecasting/portfolios/portfolio.js';
import type { Db } from '../database.js';
import { upsert } from '../sql/insert.js';
import { at } from '../sql/values.js';

/** Each day, up to 100 members have their whole month counted again, and a thousand have three days of it. */
const MEMBER_DAYS_RECOUNTED = 3000;

/**
 * Keeps each day's joint errors, since a month of a large portfolio's rows is too much to read for every issue. Those
 * counted longest ago are counted again, which takes in late and corrected measurements.
 */
export function storedErrors(db: Db, { members }: Portfolio, lineupId: number, now: number): ErrorKeeper {
  const today = settledUntil({ members }, now);
  return async (product, step, dayStarts, count) => {
    if (dayStarts.length === 0) return [];
    const kept = await db
      .selectFrom('jointErrors')
      .select(['dayStart', 'countedAt', 'errors'])
      .where((eb) => eb.and({ lineupId, product, step }))
      .where((eb) => eb.between('dayStart', at(dayStarts[0]), at(dayStarts[dayStarts.length - 1])))
      .orderBy('countedAt')
      .orderBy('dayStart', 'desc')
      .execute();
    const fresh = kept.filter(({ countedAt }) => countedAt === today);
    const allowed = Math.max(0, Math.ceil(MEMBER_DAYS_RECOUNTED / members.length) - fresh.length);
    const usable = [...fresh, ...kept.filter(({ countedAt }) => countedAt !== today).slice(allowed)];
    const byDay = new Map(usable.map(({ dayStart, errors }) => [dayStart, errors]));

    const days: (readonly JointError[])[] = [];
    for (const dayStart of dayStarts) {
      const errors = byDay.get(dayStart) ?? (await count(dayStart));
      days.push(errors);
      if (byDay.has(dayStart)) continue;
      const row = { lineupId, product, step, dayStart, countedAt: today, errors };
      await upsert(db, 'jointErrors', ['lineupId', 'product', 'step', 'dayStart'], [row]);
    }
    return days;
  };
}

const errorsOf = (db: Db, portfolioId: string) =>
  db
    .deleteFrom('jointErrors')
    .where('lineupId', 'in', db.selectFrom('lineups').select('id').where('portfolioId', '=', portfolioId));

/** For when the members have come to have forecasts issued from `from` to `to`. An outlook reaches two days on. */
export async function forgetErrors(db: Db, portfolioId: string, from: number, to: number): Promise<void> {
  await errorsOf(db, portfolioId)
    .where((eb) => eb.between('dayStart', at(from - DAY), at(to + 2 * DAY)))
    .execute();
}

/** Those that no issue from `oldestIssue` on would use. */
export async function forgetOldErrors(db: Db, portfolio: Portfolio, oldestIssue: number): Promise<void> {
  await errorsOf(db, portfolio.id)
    .where('dayStart', '<', at(settledUntil(portfolio, oldestIssue) - CALIBRATION_DAYS * DAY))
    .execute();
}
