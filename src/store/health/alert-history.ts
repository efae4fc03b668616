import type { UndeliveredAlert } from './alerts.js';
import type { Db } from '../database.js';
import { at } from '../sql/values.js';

export interface RaisedAlert extends UndeliveredAlert {
  readonly delivered: boolean;
}

/** Newest first. */
export const recentAlerts = (db: Db, siteId: string, asOf: number, limit: number): Promise<RaisedAlert[]> =>
  db
    .selectFrom('alerts')
    .selectAll()
    .where('siteId', '=', siteId)
    .where('raisedAt', '<=', at(asOf))
    .orderBy('id', 'desc')
    .limit(limit)
    .execute();
