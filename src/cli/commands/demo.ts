import { join } from 'node:path';
import type { Command } from 'commander';
import { HISTORY_DAYS, LIVE_DAYS, replayWeek } from '../../../pipelines/demo.js';
import { healthOf } from '../../../pipelines/health.js';
import { leastBy } from '../../base/collections.js';
import { inFile } from '../../base/errors.js';
import { freePort } from '../../base/ports.js';
import { DAY } from '../../base/time.js';
import { generateSite } from '../../demo/generate.js';
import { forecastTable, scoresTable } from '../../reporting/result-tables.js';
import { GENERATED_NOTICE } from '../../reporting/words.js';
import { forecastsIssued } from '../../store/forecasts.js';
import { portOption } from '../options.js';
import { note, print, printTables } from '../output.js';
import { dataDir, withSession } from '../session.js';
import { runParts } from './service.js';

async function demo({ serve, port }: { serve: boolean; port?: number }): Promise<void> {
  const [folder, now] = [join(dataDir(), 'demo'), Date.now()];
  note(`Generating ${HISTORY_DAYS} days of WRF runs and measurements in ${folder}`);
  const config = inFile(folder, () => generateSite(folder, now - HISTORY_DAYS * DAY, now));

  await withSession({ config, at: now }, 'write', async (session) => {
    const [site] = session.sites;
    await replayWeek(session, site, note);
    const [{ forecasts, scores }] = await healthOf(session.db, [site], now);
    printTables(forecastTable(site.id, forecasts));
    if (forecasts.every(({ ghi }) => ghi === 0)) {
      const earlier = await forecastsIssued(session.db, site.id, now - DAY, now);
      const noon = leastBy(
        earlier.filter(({ horizon }) => horizon === 2),
        ({ clearSky }) => -clearSky,
      ).issueTime;
      print('\nIt is night at the site. Around its last midday:');
      printTables(
        forecastTable(
          site.id,
          earlier.filter(({ issueTime }) => issueTime === noon),
        ),
      );
    }
    print('');
    printTables(scoresTable(`${site.id}: skill over the last ${LIVE_DAYS} days`, scores));
    print(`\n${GENERATED_NOTICE}\nTo query it: npx reefcast sql "select * from reefcast.forecast_skill"`);
    if (!serve) return;
    print('The page is served until Ctrl-C, at');
    await runParts(session, ['web'], port ?? (await freePort(session.config.server.port)));
  });
}

export function addDemo(program: Command): void {
  program
    .command('demo')
    .description('run the whole pipeline on generated data, and serve its page')
    .option('--no-serve', 'stop after printing the forecast and its skill')
    .addOption(portOption())
    .action(demo);
}
