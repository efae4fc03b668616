import type { AvailableFrame } from '../forecasting/history/wrf-run.js';
import type { Db } from './database.js';
import { at } from './values.js';

export interface FrameWindow {
  readonly from: number;
  readonly to: number;
  /** Frames before this come with their radiation and air temperature only. */
  readonly detailFrom: number;
  readonly asOf: number;
}

export async function loadFrames(
  db: Db,
  siteId: string,
  { from, to, detailFrom, asOf }: FrameWindow,
): Promise<AvailableFrame[]> {
  const rows = await db
    .selectFrom('wrfFrames')
    .select(['initTime', 'validTime', 'availableAt', 'swdown', 'acswdnb', 't2'])
    .select((eb) => eb.case().when('validTime', '>=', at(detailFrom)).then(eb.ref('variables')).end().as('variables'))
    .where('siteId', '=', siteId)
    .where((eb) => eb.between('validTime', at(from), at(to)))
    .where('availableAt', '<=', at(asOf))
    .where('swdown', 'is not', null)
    .execute();
  return rows.map(({ initTime, validTime, availableAt, variables, swdown, acswdnb, t2 }) => ({
    initTime,
    validTime,
    availableAt,
    values: variables ?? { SWDOWN: swdown ?? NaN, ACSWDNB: acswdnb ?? NaN, T2: t2 ?? NaN },
  }));
}
