import { unique } from '../../src/base/collections.js';
import { InputError, messageOf } from '../../src/base/errors.js';
import { byFeed, type Site } from '../../src/config/config.js';
import { feedTitle } from '../../src/config/nwp.js';
import { idsOf } from '../../src/config/site-ids.js';
import { isPublic } from '../../src/sources/public/provider.js';
import { limitsOfSites } from '../../src/store/measurements/limits.js';
import { markNews } from '../../src/store/sites/sites.js';
import { diagnoserFor } from '../health/diagnose.js';
import { ingestAvailability } from './availability.js';
import { ingestNwp } from './weather/nwp.js';
import { ingestPublic } from './weather/public.js';
import { type FeedResult, sharedPasses, throwFailures } from './weather/shared-passes.js';
import { readStations } from './station/read-station.js';
import { about, type BatchWork, type Context, type Done, forEach, singly, type Work } from '../stage.js';

/** The service reads station and weather in stages of their own, so that a stalled server holds up only its own. */
export const ingestStations: BatchWork<Done & { saved: number }> = async (context, sites) => {
  const wholeRecords = sites.map(({ id }) => ({ siteId: id, from: 0 }));
  const storedLimits = await limitsOfSites(context.db, wholeRecords);
  // Neither of a site's files holds up the other.
  const limitsOf = await forEach(sites, (site) =>
    ingestAvailability(about(context, site), site, storedLimits[sites.indexOf(site)]),
  );
  const changesOf = await readStations(context, sites);
  // A feed that fails may still have given something.
  const changes = await Promise.all(sites.map((site) => changesOf(site).catch(() => undefined)));
  await markNews(context.db, idsOf(sites.filter((_, i) => changes[i]?.saved !== 0)));
  const diagnose = await diagnoserFor(context, sites);
  return async (_, site) => {
    // Also where the station could not be read: the config may have been edited.
    await diagnose(site);
    const { saved } = await changesOf(site);
    await limitsOf(site);
    return { saved, summary: `${saved} station samples new or changed` };
  };
};

const readStation = async (context: Context, site: Site): Promise<number> =>
  (await singly(ingestStations)(context, site)).saved;

async function readWeather(context: Context, sites: readonly Site[]): Promise<FeedResult[]> {
  const results = await (sites.every(isPublic) ? ingestPublic(context, sites) : ingestNwp(context, sites));
  await markNews(context.db, unique(results.filter(({ saved }) => saved > 0).map(({ site }) => site.id)));
  return results;
}

/** Says what a site's weather feeds gave, like "54 WRF frames". Each is stored even if another fails. */
function nwpReaderFor(group: readonly Site[]): (context: Context, site: Site) => Promise<string> {
  const passes = sharedPasses('nwp', group.flatMap(byFeed), readWeather);
  return async (context, site) => {
    const results = await passes(context, site);
    throwFailures(results);
    return results.map(({ site, saved }) => `${saved} ${feedTitle(site.nwp)} frames`).join(' and ');
  };
}

export function ingestNwpOnlyFor(group: readonly Site[]): Work {
  const readNwp = nwpReaderFor(group);
  return async (context, site) => ({ summary: `${await readNwp(context, site)} new or changed` });
}

/** Station and weather in one run, for sites that share weather feeds. Either is stored even if the other fails. */
export function ingestFor(group: readonly Site[]): Work {
  const readNwp = nwpReaderFor(group);
  return async (context, site) => {
    const failures: unknown[] = [];
    const samples = await readStation(context, site).catch((error: unknown) => void failures.push(error));
    const frames = await readNwp(context, site).catch((error: unknown) => void failures.push(error));
    if (failures.length > 0) throw new InputError(failures.map(messageOf).join('; '), { cause: failures[0] });
    return { summary: `${samples} station samples and ${frames} new or changed` };
  };
}
