import { unique } from '../../src/base/collections.js';
import { floorTo, HOUR } from '../../src/base/time.js';
import { nextSlot } from '../../src/config/cron.js';
import type { Role } from '../../src/forecasting/roles.js';
import { byLot, isFresh, Pool, type PooledModel, poolOf } from '../../src/forecasting/training/pool.js';
import { historiesOf, type Loaded } from './histories.js';

export interface PoolTask {
  readonly fleet: readonly Loaded[];
  readonly roles: readonly Role[];
  readonly from: number;
  readonly to: number;
}

/** Every pooled model of these roles that the service would have trained, oldest first within a role. */
export async function replayPool({ fleet, roles, from, to }: PoolTask): Promise<PooledModel[]> {
  const histories = historiesOf(fleet);
  const models: PooledModel[] = [];
  for (const role of roles) {
    const sites = byLot(
      poolOf(
        fleet.map(({ site }) => site),
        role,
      ),
    );
    const crons = unique(sites.map(({ schedule }) => schedule.train));
    const nextTraining = (time: number): number =>
      floorTo(Math.min(...crons.map((cron) => nextSlot(cron, time + HOUR - 1))), HOUR);
    let newest: PooledModel | undefined;
    for (let asOf = floorTo(from, HOUR); asOf < to; asOf = nextTraining(asOf)) {
      if (newest && isFresh(newest, sites.length, asOf)) continue;
      const pool = new Pool(role, asOf);
      for (const { id } of sites) {
        const history = histories.get(id);
        if (history && pool.wantsMore) pool.learnFrom(history);
      }
      const model = await pool.train();
      if (model) models.push((newest = model));
    }
  }
  return models;
}
