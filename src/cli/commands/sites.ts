import type { Command } from 'commander';
import { formatTime } from '../../base/time.js';
import { siteId } from '../../config/fields.js';
import { tableOf } from '../../reporting/text-table.js';
import type { Db } from '../../store/database.js';
import { portfoliosWith } from '../../store/portfolios/lineups.js';
import { migrate } from '../../store/migrate.js';
import { renameSite } from '../../store/sites/rename-site.js';
import { removeSite, storedSites } from '../../store/sites/sites.js';
import { likeConfig } from '../options.js';
import { print, printTables } from '../output.js';
import { withDatabase } from '../session.js';

/** These commands need no config: they are for the sites that it no longer names, too. */
const withMigrated = <T>(work: (db: Db) => Promise<T>): Promise<T> =>
  withDatabase(async ({ db }) => {
    await migrate(db);
    return work(db);
  });

async function list(db: Db): Promise<void> {
  const sites = await storedSites(db);
  if (sites.length === 0) return print('the database has no sites');
  printTables(
    tableOf('sites in the database', sites, {
      site: ({ id }) => id,
      name: ({ name }) => name,
      state: ({ removedAt }) => (removedAt === null ? 'current' : `removed ${formatTime(removedAt)}`),
      config: ({ configPath }) => configPath ?? 'unknown',
    }),
  );
}

export function addSites(program: Command): void {
  const sites = program
    .command('sites')
    .description("list the database's sites; rename or remove one")
    .action(() => withMigrated(list));
  sites
    .command('rename')
    .description('give a site and all its history a new id; stop the service first')
    .argument('<old>')
    .argument('<new>', 'the id that the config will have', likeConfig(siteId))
    .action(async (from: string, to: string) => {
      const portfolios = await withMigrated((db) => renameSite(db, from, to).then(() => portfoliosWith(db, to)));
      print(`${from} is now ${to}. Set "id: ${to}" in the config before you start the service.`);
      for (const portfolio of portfolios) print(`Change it among the sites of portfolio ${portfolio} too.`);
      print(`Exports will be named ${to}_*.csv; ${from}_latest.csv, if there is one, will no longer be updated.`);
    });
  sites
    .command('remove')
    .description('mark a site as no longer current; its history stays')
    .argument('<id>')
    .action(async (id: string) => {
      const portfolios = await withMigrated((db) => removeSite(db, id, Date.now()).then(() => portfoliosWith(db, id)));
      print(`${id} is marked as removed. It comes back if a config that names it is run.`);
      for (const portfolio of portfolios)
        print(`Portfolio ${portfolio} has no total while it lists ${id} and that issues nothing.`);
    });
}
