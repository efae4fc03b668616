import { sql } from 'kysely';
import { type Db, insert, rowsOf } from './database.js';

export interface Alert {
  readonly siteId: string;
  readonly kind: string;
  readonly state: 'firing' | 'recovered';
  readonly raisedAt: number;
  readonly message: string;
}

export const firingAlerts = (db: Db, siteIds: readonly string[]): Promise<Alert[]> =>
  rowsOf(
    db,
    sql`
    select * from (
      select distinct on (site_id, kind) site_id, kind, state, raised_at, message from reefcast.alerts
      where site_id = any(${siteIds}) order by site_id, kind, id desc
    ) latest where state = 'firing'`,
  );

export const saveAlerts = async (db: Db, alerts: readonly Alert[], delivered: boolean): Promise<void> =>
  void (await insert(
    db,
    'alerts',
    alerts.map((alert) => ({ ...alert, delivered })),
  ));

export const undeliveredAlerts = (db: Db): Promise<(Alert & { id: number })[]> =>
  rowsOf(db, sql`select * from reefcast.alerts where not delivered order by id limit 500`);

export const markDelivered = async (db: Db, id: number): Promise<void> =>
  void (await sql`update reefcast.alerts set delivered = true where id = ${id}`.execute(db));
