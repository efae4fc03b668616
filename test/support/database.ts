import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { pino } from 'pino';
import { afterAll, inject } from 'vitest';
import { forecast } from '../../pipelines/issuing/forecast.js';
import { ingestFor } from '../../pipelines/ingest/ingest.js';
import { select } from '../../pipelines/models/select.js';
import { runStage } from '../../pipelines/run-stage.js';
import { train } from '../../pipelines/models/train.js';
import { verify } from '../../pipelines/issuing/verify.js';
import { connect } from '../../src/store/database.js';
import { migrate } from '../../src/store/migrate.js';
import { saveSites } from '../../src/store/sites/sites.js';
import { scratch } from './files.js';

const open = [];
afterAll(() => Promise.all(open.filter(({ ending }) => !ending).map((pool) => pool.end())));

/** Nothing may be connected to the template. */
export async function copyOf(template) {
  const name = `test_${randomUUID().replaceAll('-', '')}`;
  const admin = new pg.Client(inject('serverUrl'));
  await admin.connect();
  await admin.query(`create database ${name} template ${template}`);
  await admin.end();
  const url = inject('serverUrl').replace(/postgres$/, name);
  const database = await connect(url);
  open.push(database.pool);
  return { ...database, name, url, query: async (text, values) => (await database.pool.query(text, values)).rows };
}

export const emptyDatabase = () => copyOf('template1');

/** A migrated database with the config's sites, and the stages to run against it. */
export async function deployment(config, database) {
  database ??= await copyOf('migrated');
  await migrate(database.db);
  await saveSites(database.db, config.sites);
  const base = { db: database.db, config, log: pino({ level: 'silent' }), dataDir: scratch() };
  const context = (now, replay = true) => ({ ...base, now, replay });
  const stage = (name, now, replay = true) => {
    const work = { ingest: ingestFor(config.sites), select, train, forecast, verify }[name];
    return runStage(context(now, replay), config.sites[0], name, work);
  };
  return { ...database, ...base, context, stage };
}
