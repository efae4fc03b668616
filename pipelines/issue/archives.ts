import { remember } from '../../src/base/collections.js';
import type { Archive } from '../../src/forecasting/issuing/compose.js';
import type { ModelSource, Serving } from '../../src/forecasting/issuing/ladder.js';
import { type Role, roleName, rolesOf } from '../../src/forecasting/roles.js';
import type { SiteSettings as Site } from '../../src/forecasting/settings.js';
import type { Db } from '../../src/store/database.js';
import { productMarks } from '../../src/store/issue-marks.js';
import { currentModelIds, modelById, modelsById, type StoredModel } from '../../src/store/models.js';
import { pastForecasts } from '../../src/store/past-forecasts.js';
import { newestPooled, type PooledHead, teachersAmong } from '../../src/store/pooled-models.js';
import type { Context } from '../stage.js';

type Source = Pick<Context, 'db' | 'config'>;

/** By their ids. A stored model never changes. */
export type LoadedModels = Map<number, StoredModel | undefined>;

/** A month of a site's step forecasts takes megabytes, so a batch's are read this many sites at a time. */
const PASTS_AT_ONCE = 12;

const serving = (model: StoredModel | undefined): Serving | undefined => model && { id: model.id, model };
const rolesOn = (site: Site, step: number): Role[] => rolesOf(site).filter((role) => role.step === step);

async function ownModels(
  db: Db,
  sites: readonly Site[],
  time: number,
  step: number,
  loaded: LoadedModels,
): Promise<(site: Site) => ModelSource> {
  const jobs = sites.flatMap((site) => rolesOn(site, step).map((role) => ({ siteId: site.id, role })));
  const ids = await currentModelIds(db, jobs, time);
  // A model of the station alone is a last resort, and is loaded only when it comes to that.
  const usual = ids.flatMap((id, i) =>
    id === undefined || loaded.has(id) || jobs[i].role.inputs === 'station' ? [] : id,
  );
  for (const model of await modelsById(db, usual)) loaded.set(model.id, model);
  const idOf = new Map(jobs.map(({ siteId, role }, i) => [`${siteId} ${roleName(role)}`, ids[i]]));
  return (site) => async (role) => {
    const id = idOf.get(`${site.id} ${roleName(role)}`);
    if (id === undefined) return undefined;
    if (!loaded.has(id)) loaded.set(id, await modelById(db, id));
    return serving(loaded.get(id));
  };
}

/** By role, the pooled model that this thread used last. It serves every site of the fleet for a week. */
const keptPooled = new Map<string, PooledHead & { readonly model?: StoredModel }>();

async function pooledModel(db: Db, name: string, head: PooledHead): Promise<StoredModel | undefined> {
  const kept = keptPooled.get(name);
  // An id alone may be that of another database.
  if (kept?.id === head.id && kept.digest === head.digest && kept.trainedAt === head.trainedAt) return kept.model;
  const model = await modelById(db, head.id);
  keptPooled.set(name, { ...head, model });
  return model;
}

async function pooledModels(
  { db, config }: Source,
  sites: readonly Site[],
  time: number,
  step: number,
): Promise<ModelSource> {
  const roles = new Map(sites.flatMap((site) => rolesOn(site, step)).map((role) => [roleName(role), role]));
  const heads = await newestPooled(db, await teachersAmong(db, config.fleet), [...roles.values()], time);
  const models = new Map<string, Serving | undefined>();
  for (const [i, name] of [...roles.keys()].entries())
    models.set(name, heads[i] && serving(await pooledModel(db, name, heads[i])));
  return (role) => Promise.resolve(models.get(roleName(role)));
}

/**
 * What some sites have made so far, for their issues at one time on one grid, in a few queries for all. Live issues,
 * revisions and hindcasts all come from here.
 */
export async function archivesOf(
  source: Source,
  sites: readonly Site[],
  time: number,
  step: number,
  loaded: LoadedModels = new Map(),
): Promise<(site: Site) => Archive> {
  const { db } = source;
  const own = await ownModels(db, sites, time, step, loaded);
  const pooled = await pooledModels(source, sites, time, step);
  const marks = await productMarks(db, sites, time);
  // What retired models issued says nothing of their successors, and is not to be kept to.
  const spans = sites.map(({ id }, i) => ({ siteId: id, since: marks[i].retiredAt ?? -Infinity }));
  // Sites take their turns in order, so only the newest portion is kept.
  const portions = new Map<string, ReturnType<typeof pastForecasts>>();

  return (site) => {
    const place = sites.indexOf(site);
    const { lastDaily, outlookTime, outlookBasis } = marks[place];
    return {
      models: { own: own(site), pooled },
      async past(product, grid, from, before) {
        // Only the forecast is sure to be due at the other sites too.
        if (product !== 'forecast') return (await pastForecasts(db, [spans[place]], product, grid, from, before))[0]();
        const first = place - (place % PASTS_AT_ONCE);
        const portion = remember(portions, `${first} ${grid} ${from} ${before}`, () => {
          portions.clear();
          return pastForecasts(db, spans.slice(first, first + PASTS_AT_ONCE), product, grid, from, before);
        });
        return (await portion)[place - first]();
      },
      lastDailyIssue: () => Promise.resolve(lastDaily ?? undefined),
      lastOutlookBasis() {
        const stands = outlookTime !== null && outlookTime >= spans[place].since;
        return Promise.resolve(stands ? (outlookBasis ?? undefined) : undefined);
      },
    };
  };
}
