import { cpSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, test } from 'vitest';
import { takeUp } from '../../pipelines/config/take-up.js';
import { issuePortfolios } from '../../pipelines/issuing/portfolios.js';
import { DAY, HOUR, MINUTE } from '../../src/base/time.js';
import { loadConfig } from '../../src/config/config.js';
import { startWeb } from '../../src/web/server.js';
import { copyOf, deployment } from '../support/database.js';
import { scratch } from '../support/files.js';
import { anAction, Operator } from '../support/operator.js';
import * as checks from '../support/record-checks.js';
import { underSchedule } from '../support/scheduled.js';

// For a longer search: REEFCAST_PROPERTY_RUNS=100 REEFCAST_PROPERTY_SEED=7 npx vitest run record.property
const RUNS = Number(process.env.REEFCAST_PROPERTY_RUNS ?? 2);
const SEED = Number(process.env.REEFCAST_PROPERTY_SEED ?? 4);
const GATE = 11 * HOUR + 30 * MINUTE;

/** Each has found a fault. */
const EXAMPLES = [
  [
    { kind: 'correctedRun', site: 'east', factor: 0.7 },
    { kind: 'enterLimit', site: 'west', kw: 1000, ahead: -100, count: 40 },
  ],
  [
    { kind: 'wait', minutes: 19 * 60 },
    { kind: 'editStep', site: 'east', step: '1h' },
  ],
  [
    { kind: 'laterFile', site: 'east', factor: 0.7, back: 0, count: 8, ghi: 'blank', power_kw: 'given' },
    { kind: 'wait', minutes: 15 },
    { kind: 'editStep', site: 'east', step: '1h' },
    { kind: 'wait', minutes: 60 },
  ],
];

const folder = scratch();
const opening = { exports: scratch(), database: '' };

/** Starts on the config as it stands, as a reload does. */
async function deploy(database = undefined) {
  const live = await deployment(loadConfig(join(folder, 'reefcast.yaml')), database);
  await takeUp(live.db, live.config);
  return underSchedule(live);
}

/** Does all that is owed, and gives the stages that ran. None may fail. */
async function settle(live, now) {
  const ran = await live.work(now);
  await issuePortfolios(live.context(now, false));
  const failed = await live.query(`select * from reefcast.stage_runs where outcome = 'failed'`);
  if (failed.length > 0) throw new Error(`a stage failed: ${JSON.stringify(failed[0])}`);
  return ran;
}

// Training is most of the cost, so every sequence starts from a copy.
beforeAll(async () => {
  const { now } = new Operator(folder);
  const live = await deploy();
  await settle(live, now);
  cpSync(join(folder, 'out'), opening.exports, { recursive: true });
  opening.database = live.name;
  await live.pool.end();
});

async function play(actions) {
  const operator = new Operator(folder);
  cpSync(opening.exports, join(folder, 'out'), { recursive: true });
  const database = await copyOf(opening.database);
  let live = await deploy(database);
  const web = await startWeb({ ...live, clock: () => operator.now }, 0);
  const get = async (path) => (await fetch(new URL(path, web.url))).text();
  const seen = new Map();
  try {
    await checks.checkIssuesStay(live, seen);
    for (const action of actions) {
      operator.act(action);
      if (action.kind.startsWith('edit')) {
        live = await deploy(database);
        (await web.prepare(live.config))();
      }
      const ran = await settle(live, operator.now);
      await checks.checkMeasurements(live, operator);
      await checks.checkIssuesStay(live, seen);
      await checks.checkSitesAreFresh(live, operator);
      await checks.checkPortfolioIsSum(live, operator);
      await checks.checkOutletsAgree(live, operator, get, ran.includes('day_ahead') && operator.now % DAY >= GATE);
    }
  } finally {
    await web.stop();
    await database.pool.end();
  }
}

test(
  'whatever arrives or is corrected, nothing is lost or rewritten, and every outlet has what is fresh',
  { timeout: 0 },
  () =>
    fc.assert(fc.asyncProperty(fc.array(anAction, { minLength: 1, maxLength: 10, size: 'max' }), play), {
      seed: SEED,
      numRuns: EXAMPLES.length + RUNS,
      examples: EXAMPLES.map((actions): [object[]] => [actions]),
    }),
);
