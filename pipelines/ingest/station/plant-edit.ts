import { unique } from '../../../src/base/collections.js';
import { digest } from '../../../src/base/digest.js';
import { DAY, floorTo } from '../../../src/base/time.js';
import type { Site } from '../../../src/config/config.js';
import { stepsOf } from '../../../src/forecasting/roles.js';
import { withPowerFromExtras } from '../../../src/stations/reinterpret.js';
import { loadPeriods, savePeriods } from '../../../src/store/measurements/periods.js';
import { loadLimits } from '../../../src/store/measurements/limits.js';
import { retireModels } from '../../../src/store/models/retirements.js';
import { loadFeedSettings, saveFeedSettings } from '../../../src/store/sources/source-files.js';
import { sampledHours } from '../../../src/store/measurements/rewrite-samples.js';
import type { Context } from '../../stage.js';

/** All that the stored means depend on, beside the station's own settings. */
interface Basis {
  readonly step: number;
  /** A digest of how power is read and scaled. Null where it is not measured. */
  readonly meter: string | null;
}

export function basisOf({ step, plant }: Site): Basis {
  if (!plant?.powerColumn) return { step, meter: null };
  const { arrays, acKw, temperatureCoefficient, powerColumn, kwPerUnit } = plant;
  return { step, meter: digest([arrays, acKw, temperatureCoefficient, powerColumn, kwPerUnit]) };
}

/** Follows an edit of the plant or the step, and gives the days whose means must be worked out again. `db` is a transaction. */
export async function followPlantEdit({ db, now, log }: Context, site: Site): Promise<number[]> {
  const current = basisOf(site);
  // Release 0.1.0 stored none, and its means are all worked out again.
  const old = await loadFeedSettings<Basis>(db, site.id, 'means');
  if (old?.step === current.step && old.meter === current.meter) return [];
  await saveFeedSettings(db, site.id, 'means', current);

  const sampled = await sampledHours(db, site.id);
  const [firstSampled = now] = sampled.keys();
  if (site.plant?.powerColumn && old?.meter !== current.meter) {
    const limits = await loadLimits(db, site.id);
    for (const step of stepsOf(site)) {
      const pruned = withPowerFromExtras(await loadPeriods(db, site.id, 0, firstSampled, step), site, step, limits);
      await savePeriods(db, site.id, step, pruned);
    }
  }
  if (old?.meter && current.meter && old.meter !== current.meter) {
    const reason = "the plant's description or its meter's settings were changed";
    await retireModels(db, site.id, now, reason);
    log.warn(`${reason}, so the stored power was revised and the models retired`);
  }
  return unique([...sampled.keys()].map((hour) => floorTo(hour, DAY)));
}
