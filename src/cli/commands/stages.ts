import type { Command } from 'commander';
import { backfill } from '../../../pipelines/backfill.js';
import { dayAhead } from '../../../pipelines/day-ahead.js';
import { forecast } from '../../../pipelines/forecast.js';
import { ingestFor, sharingFeeds } from '../../../pipelines/ingest.js';
import { select } from '../../../pipelines/select.js';
import { type Context, type Done, runStage, type Work } from '../../../pipelines/stage.js';
import { train } from '../../../pipelines/train.js';
import { RECENT_DAYS, verify } from '../../../pipelines/verify.js';
import { InputError, messageOf } from '../../base/errors.js';
import { DAY, HOUR } from '../../base/time.js';
import type { Site } from '../../config/config.js';
import { roleName } from '../../forecasting/roles.js';
import { powerScoresBy } from '../../forecasting/scoring/power-scores.js';
import { powerScoresTable } from '../../reporting/power-tables.js';
import { shownPowerScores } from '../../reporting/shown-scores.js';
import { verifiedPower } from '../../store/steps.js';
import { tableOf } from '../../reporting/text-table.js';
import { decisionsTable, forecastTable, scoresTable } from '../../reporting/result-tables.js';
import { fixed, GENERATED_NOTICE } from '../../reporting/words.js';
import { stageLock, withLock } from '../../store/locks.js';
import type { Stage } from '../../store/stage-runs.js';
import { atOption, parseTime, siteOption, type SiteOptions } from '../options.js';
import { print, printTables, withProgress } from '../output.js';
import { withSession } from '../session.js';

/** A stage that prints its result. */
const shown =
  <Result extends Done>(
    work: (context: Context, site: Site) => Promise<Result>,
    show: (result: Result, site: Site) => void,
  ): Work =>
  async (context, site) => {
    const result = await work(context, site);
    show(result, site);
    return result;
  };

const forecastOnEveryGrid: Work = async (context, site) => {
  const onGrid = (step: number): Work =>
    shown(
      (each) => forecast(each, site, step),
      ({ forecasts }) => printTables(forecastTable(site.id, forecasts)),
    );
  const hourly = await onGrid(HOUR)(context, site);
  // Under the lock that the service takes for it.
  if (site.step < HOUR)
    await withLock(context.db, stageLock('forecast_steps', site.id), true, () => onGrid(site.step)(context, site));
  return hourly;
};

const verifyAndShow: Work = async (context, site) => {
  const { db, now } = context;
  const result = await verify(context, site);
  const tables = result.scores.length > 0 ? [scoresTable(`${site.id}: last ${RECENT_DAYS} days`, result.scores)] : [];
  const power = await verifiedPower(db, site.id, { from: now - RECENT_DAYS * DAY, to: now, isHindcast: false });
  if (site.plant && power.length > 0) {
    const { tolerance } = site.plant;
    const scores = powerScoresBy(
      'lead',
      power.filter(({ validTime }) => validTime <= now),
      site.longitude,
      tolerance,
    );
    tables.push(
      powerScoresTable(
        `${site.id}: power, last ${RECENT_DAYS} days`,
        scores.map((each) => shownPowerScores(each, site.step)),
        tolerance,
      ),
    );
  }
  if (tables.length === 0)
    print(`${site.id}: no live daylight forecast of the last ${RECENT_DAYS} days has its measurement yet`);
  else printTables(...tables);
  if (tables.length > 0 && site.generated) print(GENERATED_NOTICE);
  return result;
};

const STAGE_COMMANDS: Readonly<
  Record<
    Exclude<Stage, 'ingest_nwp' | 'backfill' | 'forecast_steps' | 'day_ahead'>,
    { readonly does: string; readonly work: (group: readonly Site[]) => Work }
  >
> = {
  ingest: {
    does: 'read new WRF output and station measurements into the database',
    work: (group) => shown(ingestFor(group), ({ summary }, site) => print(`${site.id}: ${summary}`)),
  },
  select: {
    does: 'search for features, and freeze a new set for each horizon',
    work: () =>
      shown(
        (context, site) =>
          withProgress(site.id, (report) =>
            select(context, site, {
              onProgress: (share, best, role) => report(share, `${roleName(role)}: RMSE ${fixed(best, 1)}`),
            }),
          ),
        ({ sets }, site) =>
          printTables(
            tableOf(`${site.id}: feature sets, in use once train has judged them`, sets, {
              role: roleName,
              version: ({ version }) => version,
              candidates: ({ candidates }) => candidates,
              fits: ({ fits }) => fits,
              features: ({ features }) => features.join(' '),
            }),
          ),
      ),
  },
  train: {
    does: 'train models on the frozen sets, and put them in use unless clearly worse',
    work: () =>
      shown(train, ({ trained }, site) =>
        trained.length > 0
          ? printTables(decisionsTable(`${site.id}: models (W/m², or kW for power)`, trained))
          : print(`${site.id}: nothing new to train`),
      ),
  },
  forecast: {
    does: "issue the forecasts for the next hours and at the site's step, and the outlook when it is due",
    work: () => forecastOnEveryGrid,
  },
  verify: {
    does: `score the last ${RECENT_DAYS} days of forecasts against the measurements`,
    work: () => verifyAndShow,
  },
};

function runForSites(stage: Stage, options: SiteOptions, workFor: (group: readonly Site[]) => Work): Promise<void> {
  return withSession(options, 'write', async (session) => {
    const failures: string[] = [];
    for (const group of sharingFeeds(session.sites)) {
      const work = workFor(group);
      for (const site of group) {
        await runStage(session, site, stage, work).catch((error: unknown) => {
          const message = messageOf(error);
          failures.push(
            session.sites.length > 1 && !message.startsWith('site ') ? `site ${site.id}: ${message}` : message,
          );
        });
      }
    }
    if (failures.length > 0) throw new InputError(failures.join('\n'));
  });
}

function runBackfill(options: SiteOptions & { from: number; to?: number }): Promise<void> {
  const { from, to, at = Date.now() } = options;
  if (from >= at) throw new InputError('--from must be in the past');
  if (to !== undefined && to <= from) throw new InputError('--from must be before --to');
  const work = shown(
    (context, site) => withProgress(site.id, (onProgress) => backfill(context, site, { from, to, onProgress })),
    ({ summary }, site) => print(`${site.id}: ${summary}`),
  );
  return runForSites('backfill', options, () => work);
}

export function addStages(program: Command): void {
  for (const [stage, { does, work }] of Object.entries(STAGE_COMMANDS)) {
    program
      .command(stage)
      .description(does)
      .addOption(siteOption())
      .addOption(atOption())
      .action((_, command: Command) => runForSites(stage as Stage, command.optsWithGlobals<SiteOptions>(), work));
  }
  const exportDay = shown(dayAhead, ({ summary }, site) => print(`${site.id}: ${summary}`));
  program
    .command('day-ahead')
    .description("export tomorrow's schedule now, from the newest outlook")
    .addOption(siteOption())
    .addOption(atOption())
    .action((_, command: Command) => runForSites('day_ahead', command.optsWithGlobals<SiteOptions>(), () => exportDay));
  program
    .command('backfill')
    .description('store hindcasts for past hours that have no forecast, by models that saw nothing later')
    .requiredOption('--from <day>', 'the first day or time, in UTC', parseTime)
    .option('--to <day>', 'the first day or time that is left out (default: now)', parseTime)
    .addOption(siteOption())
    .addOption(atOption())
    .action((_, command: Command) => runBackfill(command.optsWithGlobals()));
}
