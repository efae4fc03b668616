import type { Db } from './database.js';
import { insert } from './insert.js';
import { anyOf } from './values.js';

export interface Alert {
  readonly siteId: string;
  readonly kind: string;
  readonly state: 'firing' | 'recovered';
  readonly raisedAt: number;
  readonly message: string;
}

export function firingAlerts(db: Db, siteIds: readonly string[]): Promise<Alert[]> {
  const latest = db
    .selectFrom('alerts')
    .distinctOn(['siteId', 'kind'])
    .select(['siteId', 'kind', 'state', 'raisedAt', 'message'])
    .where('siteId', '=', anyOf(siteIds))
    .orderBy('siteId')
    .orderBy('kind')
    .orderBy('id', 'desc');
  return db.selectFrom(latest.as('latest')).selectAll().where('state', '=', 'firing').execute();
}

export async function saveAlerts(db: Db, alerts: readonly Alert[], delivered: boolean): Promise<void> {
  await insert(
    db,
    'alerts',
    alerts.map((alert) => ({ ...alert, delivered })),
  );
}

export const undeliveredAlerts = (db: Db): Promise<(Alert & { id: number })[]> =>
  db.selectFrom('alerts').selectAll().where('delivered', '=', false).orderBy('id').limit(500).execute();

export async function markDelivered(db: Db, id: number): Promise<void> {
  await db.updateTable('alerts').set({ delivered: true }).where('id', '=', id).execute();
}
