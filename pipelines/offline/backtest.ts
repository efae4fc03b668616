import { InputError, TooLittleHistory } from '../../src/base/errors.js';
import { formatTime, HOUR, timesBetween } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { History } from '../../src/forecasting/history/history.js';
import { type ComposeOptions, Composer } from '../../src/forecasting/issuing/compose.js';
import { HORIZONS, stepsOf } from '../../src/forecasting/roles.js';
import {
  type Backtest,
  type DailyOutcome,
  dailyOutcome,
  issueOutcomes,
  type Outcome,
  type OutlookOutcome,
  outlookOutcomes,
} from '../../src/forecasting/scoring/outcomes.js';
import { isPowerScored } from '../../src/forecasting/scoring/power-scores.js';
import { isScored } from '../../src/forecasting/scoring/scores.js';
import { rememberAllRoles } from '../../src/forecasting/training/example-book.js';
import type { SiteData } from '../../src/sources/read-feeds.js';
import { MemoryArchive } from './memory-archive.js';

export interface BacktestOptions extends ComposeOptions {
  readonly from: number;
  /** The first time that is not issued. */
  readonly to: number;
  readonly onProgress?: (share: number) => void;
}

/** Replays the live schedule: selection and training at `from` and then as scheduled, and an issue every step. */
export async function backtest(site: Site, data: SiteData, options: BacktestOptions): Promise<Backtest> {
  const { from, to } = options;
  const history = new History(site, data.hours, data.frames, data);
  rememberAllRoles(history);
  const composer = new Composer(history, options);
  const archive = new MemoryArchive(history, site.schedule, from);
  const forecasts: Outcome[] = [];
  const steps: Outcome[] = [];
  const daily: DailyOutcome[] = [];
  const outlook: OutlookOutcome[] = [];
  const lacks = new Map<number, TooLittleHistory>();

  for (const time of timesBetween(from, to - 1, site.step)) {
    for (const step of stepsOf(site).filter((each) => time % each === 0)) {
      try {
        const issue = await composer.issue(time, step, archive.at(time));
        archive.add(time, step, issue);
        // Nothing reads a backtest's model inputs, and they would be most of its memory.
        const outcomes = issueOutcomes(history, issue.forecasts).map((each) => Object.assign(each, { inputs: [] }));
        if (step === HOUR) forecasts.push(...outcomes.filter(({ horizon }) => horizon <= HORIZONS.length));
        if (step === site.step) steps.push(...outcomes.filter(({ horizon }) => horizon * step <= site.reach));
        daily.push(...issue.daily.map((product) => dailyOutcome(history, product)));
        if (issue.outlook) outlook.push(...outlookOutcomes(history, issue.outlook));
      } catch (error) {
        if (!(error instanceof TooLittleHistory)) throw error;
        lacks.set(step, error);
      }
    }
    options.onProgress?.((time + site.step - from) / (to - from));
  }

  const lineages = [...archive.lineages.values()];
  const sets = lineages.flatMap((each) => each.sets);
  const lack = lineages.find((each) => each.lack)?.lack ?? lacks.get(HOUR);
  if (sets.length === 0 && lack) throw lack;
  const stepLack = steps.length === 0 && site.step < HOUR ? lacks.get(site.step) : undefined;
  if (stepLack) throw stepLack;
  if (forecasts.some((each) => isScored(each) || isPowerScored(each)))
    return { site, forecasts, steps, daily, outlook, sets };
  const measured = `${formatTime(data.hours[0].time)} to ${formatTime(data.hours[data.hours.length - 1].time)}`;
  throw new InputError(
    `site ${site.id}: no daylight hour from ${formatTime(from)} to ${formatTime(to)} has a trusted measurement; the station's data runs from ${measured}`,
  );
}
