import { firstAtLeast, groupBy } from '../../src/base/collections.js';
import { ceilTo, HOUR, timesBetween } from '../../src/base/time.js';
import { PortfolioComposer } from '../../src/forecasting/portfolios/compose.js';
import { type MemberPeriod, type MemberRecord, powersIn } from '../../src/forecasting/portfolios/members.js';
import {
  gridsOf,
  measuredStep,
  type Portfolio,
  portfolioAt,
  sourceSteps,
} from '../../src/forecasting/portfolios/portfolio.js';
import { measuredOf, type Sum, type Total, totalOf } from '../../src/forecasting/portfolios/totals.js';
import type { StationPeriod } from '../../src/stations/periods.js';

type Issued = Omit<MemberPeriod, 'siteId'>;
type Metered = Pick<StationPeriod, 'time' | 'powerKw' | 'powerRetractedAt'>;

/** A member's backtest, and what it measured. All are in time order. */
export interface MemberReplay {
  readonly forecasts: readonly Issued[];
  readonly steps: readonly Issued[];
  readonly outlook: readonly Issued[];
  readonly data: { readonly hours: readonly Metered[]; readonly steps: readonly Metered[] };
}

export interface PortfolioBacktest {
  readonly portfolio: Portfolio;
  /** The hourly ones, then those at the portfolio's step. */
  readonly forecasts: readonly Total[];
  readonly outlook: readonly Total[];
}

const NO_REPLAY: MemberReplay = { forecasts: [], steps: [], outlook: [], data: { hours: [], steps: [] } };

function replayedRecord(portfolio: Portfolio, replays: ReadonlyMap<string, MemberReplay>): MemberRecord {
  const members = portfolio.members.map((member) => {
    const { forecasts, steps, outlook, data } = replays.get(member.id) ?? NO_REPLAY;
    const outlooks = groupBy(outlook, ({ issueTime }) => issueTime);
    const issues = groupBy([...forecasts, ...steps], ({ issueTime }) => issueTime);
    const timesOf = (periods: readonly Metered[]) => ({ periods, times: periods.map(({ time }) => time) });
    const measured = { hours: timesOf(data.hours), steps: timesOf(data.steps) };
    return { member, issues, outlooks, outlookTimes: [...outlooks.keys()], measured };
  });
  type Held = (typeof members)[number];
  const gather = <Row>(rowsOf: (held: Held) => readonly Row[]): Promise<(Row & { siteId: string })[]> =>
    Promise.resolve(members.flatMap((held) => rowsOf(held).map((row) => ({ ...row, siteId: held.member.id }))));

  return {
    forecasts: (step, issueTimes) =>
      gather(({ member, issues }) => {
        const grids = sourceSteps(portfolio, member, step);
        return issueTimes.flatMap((time) => issues.get(time) ?? []).filter((row) => grids.includes(row.step));
      }),
    outlookVersions(asOf) {
      const newest = members.flatMap(({ member, outlookTimes }) => {
        const place = firstAtLeast(outlookTimes, asOf + 1) - 1;
        return place < 0 ? [] : [[member.id, { issueTime: outlookTimes[place], revision: 0 }] as const];
      });
      return Promise.resolve(new Map(newest));
    },
    outlooks: (versions, after, to) =>
      gather(({ member, outlooks }) =>
        (outlooks.get(versions.get(member.id)?.issueTime ?? NaN) ?? []).filter(
          ({ validTime }) => validTime > after && validTime <= to,
        ),
      ),
    measured: (step, after, to, asOf) =>
      gather(({ member, measured }) => {
        const grid = measuredStep(member, step);
        const { periods, times } = grid === HOUR ? measured.hours : measured.steps;
        return periods
          .slice(firstAtLeast(times, after + 1), firstAtLeast(times, to + 1))
          .filter(({ powerRetractedAt }) => powerRetractedAt > asOf)
          .map(({ time, powerKw }) => ({ step: grid, validTime: time, powerKw }));
      }),
  };
}

/** Issues a portfolio from its members' backtests, as the service would have. `to` is not issued. */
export async function replayPortfolio(
  portfolio: Portfolio,
  replays: ReadonlyMap<string, MemberReplay>,
  { from, to }: { readonly from: number; readonly to: number },
): Promise<PortfolioBacktest> {
  const record = replayedRecord(portfolio, replays);
  const composer = new PortfolioComposer(portfolio, record);
  const { members } = portfolio;
  const siteIds = members.map(({ id }) => id);
  const forecasts: Total[] = [];
  const outlook: Total[] = [];
  for (const step of gridsOf(portfolio)) {
    const powerOf = powersIn(await record.measured(step, from, Infinity, Number.MAX_SAFE_INTEGER), step);
    const inHindsight = (period: Sum): Total => {
      const powers = members.map((member) => powerOf(member, period.validTime));
      const { capacityKw } = portfolioAt(portfolio, period.issueTime);
      return totalOf(period, { siteIds, capacityKw }, measuredOf(period.validTime, siteIds, powers));
    };
    let lastDigest: string | undefined;
    for (const time of timesBetween(ceilTo(from, step), to - 1, step)) {
      forecasts.push(...(await composer.forecast(time, step)).map(inHindsight));
      if (step !== portfolio.step) continue;
      const sources = await composer.outlookSources(time);
      if (sources.digest !== lastDigest) outlook.push(...(await composer.outlook(time, sources)).map(inHindsight));
      lastDigest = sources.digest;
    }
  }
  return { portfolio, forecasts, outlook };
}
