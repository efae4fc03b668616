import type { Command } from 'commander';
import { archiveFor, type ArchiveProgress } from '../../../../pipelines/archive.js';
import { backfill } from '../../../../pipelines/backfill.js';
import { dayAhead } from '../../../../pipelines/day-ahead.js';
import { forecast } from '../../../../pipelines/forecast.js';
import { ingestFor } from '../../../../pipelines/ingest.js';
import { select } from '../../../../pipelines/select.js';
import { asOfHour, type Context, type Done, runStage, type Schedule, type Work } from '../../../../pipelines/stage.js';
import { train } from '../../../../pipelines/train.js';
import { RECENT_DAYS, verify } from '../../../../pipelines/verify.js';
import { unique } from '../../../base/collections.js';
import { InputError, messageOf } from '../../../base/errors.js';
import { DAY, formatTime, HOUR } from '../../../base/time.js';
import { hasPublicFeed, type Site } from '../../../config/config.js';
import { roleName } from '../../../forecasting/roles.js';
import { powerScoresBy } from '../../../forecasting/scoring/power-scores.js';
import { leftOutNotice } from '../../../reporting/portfolio-tables.js';
import { powerScoresTable } from '../../../reporting/power-tables.js';
import { shownPowerScores } from '../../../reporting/shown-scores.js';
import { verifiedPower } from '../../../store/steps.js';
import { tableOf } from '../../../reporting/text-table.js';
import { decisionsTable, forecastTable, scoresTable } from '../../../reporting/result-tables.js';
import { fixed, GENERATED_NOTICE } from '../../../reporting/words.js';
import { sharingFeeds } from '../../../sources/sharing.js';
import { stageLock, withLock } from '../../../store/locks.js';
import { stepsPrunedBefore } from '../../../store/retention.js';
import type { Stage } from '../../../store/stage-runs.js';
import { atOption, parseTime, siteOption, type SiteOptions } from '../../options.js';
import { note, print, printTables, withProgress } from '../../output.js';
import { type Session, withSession } from '../../session.js';
import { backfillPortfolios, forecastPortfolios, verifyPortfolios } from './portfolios.js';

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
    Extract<Stage, 'select' | 'train' | 'forecast' | 'verify'>,
    { readonly does: string; readonly work: GroupWork; readonly portfolios?: PortfolioStage }
  >
> = {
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
    portfolios: forecastPortfolios,
  },
  verify: {
    does: `score the last ${RECENT_DAYS} days of forecasts against the measurements`,
    work: () => verifyAndShow,
    portfolios: verifyPortfolios,
  },
};

type GroupWork = (group: readonly Site[]) => Work;
type PortfolioStage = (session: Session) => Promise<void>;

/** Gives a message for each site that failed. */
async function runEach(
  session: Session,
  sites: readonly Site[],
  stage: Stage,
  workFor: GroupWork,
  schedule?: Schedule,
): Promise<string[]> {
  const failures: string[] = [];
  for (const group of sharingFeeds(sites)) {
    const work = workFor(group);
    for (const site of group) {
      await runStage(session, site, stage, work, schedule).catch((error: unknown) => {
        const message = messageOf(error);
        failures.push(
          session.sites.length > 1 && !message.startsWith('site ') ? `site ${site.id}: ${message}` : message,
        );
      });
    }
  }
  return failures;
}

function failIfAny(failures: readonly string[]): void {
  if (failures.length > 0) throw new InputError(unique(failures).join('\n'));
}

/** The portfolios follow their members, whether or not one of those has failed. */
const runForSites = (
  stage: Stage,
  options: SiteOptions,
  workFor: GroupWork,
  forPortfolios?: PortfolioStage,
): Promise<void> =>
  withSession(options, 'write', async (session) => {
    const failures = await runEach(session, session.sites, stage, workFor);
    const { portfolios } = session.config;
    if (forPortfolios && portfolios.length > 0) {
      if (options.site !== undefined) note(leftOutNotice(portfolios));
      else await forPortfolios(session).catch((error: unknown) => failures.push(messageOf(error)));
    }
    failIfAny(failures);
  });

const summarised = (work: Work): Work => shown(work, ({ summary }, site) => print(`${site.id}: ${summary}`));

/** A bar on a terminal, and elsewhere a line at each milestone. */
function archiveWithProgress(group: readonly Site[]): Work {
  let report: ArchiveProgress = () => undefined;
  const work = archiveFor(group, (...progress) => report(...progress));
  return summarised((context, site) =>
    withProgress(site.id, (showBar) => {
      report = (share, detail, isMilestone) => {
        showBar(share, detail);
        if (isMilestone && !process.stderr.isTTY) note(detail);
      };
      return work(context, site);
    }),
  );
}

/** Every site's newest data is stored before any archive is begun. */
const runIngest = (options: SiteOptions & { archive: boolean }): Promise<void> =>
  withSession(options, 'write', async (session) => {
    const failures = await runEach(session, session.sites, 'ingest', (group) => summarised(ingestFor(group)));
    const fed = options.archive ? session.sites.filter(hasPublicFeed) : [];
    // As a scheduled job does, this leaves an archive to whoever is fetching it already.
    const schedule = { slot: asOfHour(session), stillDue: () => Promise.resolve(true) };
    failIfAny([...failures, ...(await runEach(session, fed, 'archive', archiveWithProgress, schedule))]);
  });

function runBackfill(options: SiteOptions & { from: number; to?: number }): Promise<void> {
  const { from, to, at = Date.now() } = options;
  if (from >= at) throw new InputError('--from must be in the past');
  if (to !== undefined && to <= from) throw new InputError('--from must be before --to');
  const work = summarised(async (context, site) => {
    const pruned = site.step < HOUR ? await stepsPrunedBefore(context.db, site.id) : undefined;
    if (pruned !== undefined && pruned > from)
      note(`${site.id}: no step before ${formatTime(pruned)} is issued again: retention has deleted those forecasts`);
    return withProgress(site.id, (onProgress) => backfill(context, site, { from, to, onProgress }));
  });
  return runForSites(
    'backfill',
    options,
    () => work,
    (session) => backfillPortfolios(session, { from, to: to ?? at }),
  );
}

export function addStages(program: Command): void {
  program
    .command('ingest')
    .description('read new weather runs and station measurements into the database')
    .option('--no-archive', "leave out a public model's past runs")
    .addOption(siteOption())
    .addOption(atOption())
    .action((_, command: Command) => runIngest(command.optsWithGlobals()));
  for (const [stage, { does, work, portfolios }] of Object.entries(STAGE_COMMANDS)) {
    program
      .command(stage)
      .description(does)
      .addOption(siteOption())
      .addOption(atOption())
      .action((_, command: Command) =>
        runForSites(stage as Stage, command.optsWithGlobals<SiteOptions>(), work, portfolios),
      );
  }
  const exportDay = summarised(dayAhead);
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
