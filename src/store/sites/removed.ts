import { sql } from 'kysely';
import { type Config, parseConfig, type Site } from '../../config/config.js';
import { siteFinder } from '../../config/site-finder.js';
import { type Member, type Portfolio, portfolioOf } from '../../forecasting/portfolios/portfolio.js';
import type { PlantSettings } from '../../forecasting/settings.js';
import { type Source, SOURCES } from '../../nwp/public-models.js';
import { NO_COLUMN } from '../../stations/settings.js';
import type { Db } from '../database.js';
import { lineupById, loadLineupStarts } from '../portfolios/lineups.js';
import { loadFeedSettings } from '../source-files.js';
import { storedFeeds } from '../weather/feeds.js';
import { loadSiteSettings } from './descriptions.js';

export interface RemovedSite {
  readonly id: string;
  readonly name: string;
  /** Null if no worker or command has marked it. */
  readonly removedAt: number | null;
}

/** The stored sites that a config lacks, and that no other config has. */
export async function listRemovedSites(db: Db, { files, sites }: Config): Promise<RemovedSite[]> {
  const rows = await db.selectFrom('sites').select(['id', 'name', 'removedAt', 'configPath']).orderBy('name').execute();
  return rows.filter(
    ({ id, removedAt, configPath }) =>
      !siteFinder(sites)(id) && (removedAt !== null || configPath === null || configPath === files[0]),
  );
}

/** Its arrays are not known, and no page of the past needs them. */
const plantOfCapacity = (acKw: number, tolerance: number): PlantSettings => ({
  ...{ acKw, tolerance, arrays: [] },
  ...{ temperatureCoefficient: NaN, lossFactor: NaN, kwPerUnit: NaN },
});

async function recoverPlant(db: Db, siteId: string, tolerance: number): Promise<PlantSettings | undefined> {
  const { issued, measured } = await db
    .selectNoFrom([
      sql<number | null>`(select capacity_kw from reefcast.step_forecasts
        where site_id = ${siteId} and capacity_kw is not null order by issue_time desc limit 1)`.as('issued'),
      db
        .selectFrom('stationHours')
        .select(({ fn }) => fn.max('powerKw').as('peak'))
        .where('siteId', '=', siteId)
        .as('measured'),
    ])
    .executeTakeFirstOrThrow();
  // With no forecast there is no score that needs the true capacity, and the peak will do to choose a unit.
  const acKw = issued ?? measured;
  if (acKw === null) return undefined;
  return { ...plantOfCapacity(acKw, tolerance), powerColumn: measured === null ? undefined : 'power' };
}

/** Of a site that was removed before its settings were stored, what its row and its data tell. The rest are defaults. */
async function recoverSite(db: Db, id: string): Promise<Site> {
  const row = await db.selectFrom('sites').selectAll().where('id', '=', id).executeTakeFirstOrThrow();
  const { name, latitude, longitude, elevation, timezone, generated, step, reach, tolerance } = row;
  const station = await loadFeedSettings<{ column?: string }>(db, id, 'station');
  const stored = (await storedFeeds(db, id)).filter(({ rank }) => rank !== null);
  // Their providers are to be credited.
  const nwp = stored.map(({ name, model }) => {
    const source = model.split(' ')[0] as Source;
    return { name: name || undefined, ...(SOURCES.includes(source) ? { source } : { path: '.' }) };
  });
  const keys = {
    id: 'removed',
    latitude,
    longitude,
    station: { path: '.' },
    nwp: nwp.length > 0 ? nwp : { path: '.' },
  };
  return {
    ...parseConfig({ sites: [keys] }, '/').sites[0],
    ...{ id, name, elevation, timezone, generated, step, reach },
    measuresGhi: station?.column !== NO_COLUMN,
    plant: tolerance === null ? undefined : await recoverPlant(db, id, tolerance),
  };
}

/** With the settings that it had last. It is for reading the past: its feeds cannot be reached by them. */
export async function loadRemovedSite(db: Db, config: Config, id: string): Promise<Site | undefined> {
  const removed = (await listRemovedSites(db, config)).find((each) => each.id === id);
  if (!removed) return undefined;
  const settings = (await loadSiteSettings(db, id)).at(0);
  const site = settings ? { ...settings, id, meters: settings.meters ?? [] } : await recoverSite(db, id);
  return { ...site, removed: { at: removed.removedAt } };
}

/** The stored portfolios that a config lacks. One with a site of another config is that config's. */
export async function listRemovedPortfolios(db: Db, config: Config): Promise<{ id: string; name: string }[]> {
  const stored = await db.selectFrom('portfolios').select(['portfolioId as id', 'name']).orderBy('name').execute();
  const lacking = stored.filter(({ id }) => !siteFinder(config.portfolios)(id));
  if (lacking.length === 0) return [];
  const own = new Set([...config.sites, ...(await listRemovedSites(db, config))].map(({ id }) => id));
  const members = await db
    .selectFrom('portfolioMembers')
    .select(['portfolioId', 'siteId'])
    .where('isCurrent', '=', true)
    .execute();
  return lacking.filter(({ id }) => members.every(({ portfolioId, siteId }) => portfolioId !== id || own.has(siteId)));
}

/** With the members that it had last. */
export async function loadRemovedPortfolio(db: Db, config: Config, id: string): Promise<Portfolio | undefined> {
  const isRemoved = (await listRemovedPortfolios(db, config)).some((each) => each.id === id);
  const last = isRemoved ? (await loadLineupStarts(db, id)).at(-1) : undefined;
  if (!last) return undefined;
  const row = await db.selectFrom('portfolios').selectAll().where('portfolioId', '=', id).executeTakeFirstOrThrow();
  const { name, timezone, longitude, tolerance } = row;
  const lineup = await lineupById(db, last.id);
  const sites = await db.selectFrom('sites').selectAll().where('id', 'in', lineup.siteIds).execute();
  const members = lineup.members.flatMap(({ id, step, capacityKw }): Member[] => {
    const site = siteFinder(sites)(id);
    return site ? [{ ...site, step, plant: plantOfCapacity(capacityKw, tolerance) }] : [];
  });
  const generated = sites.some((site) => site.generated);
  return { ...portfolioOf({ id, name, timezone, members, generated }), longitude };
}
