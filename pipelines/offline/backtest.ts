import { Piscina } from 'piscina';
import { builtFile } from '../../src/base/built.js';
import { InputError, TooLittleHistory } from '../../src/base/errors.js';
import { DAY, formatTime, HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import type { Backtest } from '../../src/forecasting/scoring/outcomes.js';
import { isPowerScored } from '../../src/forecasting/scoring/power-scores.js';
import { isScored } from '../../src/forecasting/scoring/scores.js';
import type { SiteData } from '../../src/sources/read-feeds.js';
import replayGrid, { type BacktestOptions, type GridReplay, type GridTask } from './replay-grid.js';

export type { BacktestOptions };

/** A shorter replay is over before a thread has started. */
const WORTH_A_THREAD = DAY;

/** The hourly product of a site with a finer step, beside the work on that. */
async function replayHours(site: Site, data: SiteData, given: BacktestOptions): Promise<GridReplay> {
  const { from, to, inputs, horizons } = given;
  const options = { from, to, inputs, horizons };
  if (to - from < WORTH_A_THREAD) return replayGrid({ site, data, step: HOUR, options });
  const filename = builtFile('pipelines/offline/replay-grid.js');
  const thread = new Piscina<GridTask, GridReplay>({ filename, minThreads: 0, maxThreads: 1 });
  const alone = { ...site, selection: { ...site.selection, threads: 1 } };
  try {
    return await thread.run({ site: alone, data: { ...data, steps: [] }, step: HOUR, options });
  } finally {
    await thread.destroy();
  }
}

/** Replays the live schedule: selection and training at `from` and then as scheduled, and an issue every step. */
export async function backtest(site: Site, data: SiteData, options: BacktestOptions): Promise<Backtest> {
  const isFiner = site.step < HOUR;
  const [apart, own] = await Promise.all([
    isFiner ? replayHours(site, data, options) : undefined,
    replayGrid({ site, data, step: site.step, options }),
  ]);
  const { forecasts, daily, modelLack, issueLack } = apart ?? own;
  const { steps, outlook } = own;
  const sets = [...(apart?.sets ?? []), ...own.sets];

  const lack = modelLack ?? own.modelLack ?? issueLack;
  if (sets.length === 0 && lack) throw new TooLittleHistory(lack);
  if (isFiner && steps.length === 0 && own.issueLack) throw new TooLittleHistory(own.issueLack);
  if (forecasts.some((each) => isScored(each) || isPowerScored(each)))
    return { site, forecasts, steps, daily, outlook, sets };
  const period = `${formatTime(options.from)} to ${formatTime(options.to)}`;
  const measured = `${formatTime(data.hours[0].time)} to ${formatTime(data.hours[data.hours.length - 1].time)}`;
  throw new InputError(
    `site ${site.id}: no daylight hour from ${period} has a trusted measurement; the station's data runs from ${measured}`,
  );
}
