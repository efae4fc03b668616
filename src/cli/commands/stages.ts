import type { Command } from 'commander';
import { backfill } from '../../../pipelines/backfill.js';
import { forecast } from '../../../pipelines/forecast.js';
import { ingestFor, sharingFeeds } from '../../../pipelines/ingest.js';
import { select } from '../../../pipelines/select.js';
import { type Context, type Done, runStage, type Work } from '../../../pipelines/stage.js';
import { train } from '../../../pipelines/train.js';
import { RECENT_DAYS, verify } from '../../../pipelines/verify.js';
import { InputError, messageOf } from '../../base/errors.js';
import type { Site } from '../../config/config.js';
import { roleName } from '../../forecasting/settings.js';
import { tableOf } from '../../reporting/text-table.js';
import { decisionsTable, forecastTable, scoresTable } from '../../reporting/result-tables.js';
import { fixed, GENERATED_NOTICE } from '../../reporting/words.js';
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

const STAGE_COMMANDS: Readonly<
  Record<
    Exclude<Stage, 'ingest_nwp' | 'backfill'>,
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
              onProgress: (share, best, role) => report(share, `${roleName(role)}: ${fixed(best, 1)} W/m²`),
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
          ? printTables(decisionsTable(`${site.id}: models (W/m²)`, trained))
          : print(`${site.id}: nothing new to train`),
      ),
  },
  forecast: {
    does: 'issue the t+1 to t+3 h forecasts, and in the morning the daily product',
    work: () => shown(forecast, ({ forecasts }, site) => printTables(forecastTable(site.id, forecasts))),
  },
  verify: {
    does: `score the last ${RECENT_DAYS} days of forecasts against the measurements`,
    work: () =>
      shown(verify, ({ scores }, site) => {
        if (scores.length === 0)
          return print(`${site.id}: no live daylight forecast of the last ${RECENT_DAYS} days has its measurement yet`);
        printTables(scoresTable(`${site.id}: last ${RECENT_DAYS} days`, scores));
        if (site.generated) print(GENERATED_NOTICE);
      }),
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
  program
    .command('backfill')
    .description('store hindcasts for past hours that have no forecast, by models that saw nothing later')
    .requiredOption('--from <day>', 'the first day or time, in UTC', parseTime)
    .option('--to <day>', 'the first day or time that is left out (default: now)', parseTime)
    .addOption(siteOption())
    .addOption(atOption())
    .action((_, command: Command) => runBackfill(command.optsWithGlobals()));
}
