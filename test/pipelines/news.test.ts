import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ingestNwpOnlyFor, ingestStations } from '../../pipelines/ingest/ingest.js';
import { DAY, HOUR, MINUTE } from '../../src/base/time.js';
import { generatedStationCsv } from '../../src/demo/generate.js';
import { deployment } from '../support/database.js';
import { rowOfSites } from '../support/row-of-sites.js';
import { PLANT, START } from '../support/small-site.js';
import { editStation } from '../support/step-site.js';

const NOON = START + 12 * HOUR;
const BOTH = { s0: 'hour step', s1: 'hour step', s2: 'hour step' };
const STEPS = { s0: 'step', s1: 'step' };

/** s0 is read. It is a neighbour to s1, which has its step, and to the hourly s2; s3 is far away. */
async function fleet() {
  const keys = [
    { step: '15min', plant: { ...PLANT, availability: 'limits.csv' } },
    { step: '15min' },
    {},
    { step: '15min', latitude: 10 },
  ];
  const row = rowOfSites(4, { to: NOON, days: 1, keys: (place) => keys[place] });
  const live = await deployment(row.config);
  const [site] = row.config.sites;
  const limits = (text) => writeFileSync(join(row.folder, 'limits.csv'), `from,to,available_kw\n${text}`);
  const measure = (to) => writeFileSync(row.station(0), generatedStationCsv(START - DAY, to, 5 * MINUTE));
  const newsOf = async (work) => {
    await live.query('update reefcast.sites set has_news = false, has_step_news = false');
    await work();
    const rows = await live.query(`select id, concat_ws(' ', case when has_news then 'hour' end,
      case when has_step_news then 'step' end) as grids from reefcast.sites where has_news or has_step_news`);
    return Object.fromEntries(rows.map(({ id, grids }) => [id, grids]));
  };
  const poll = (minutes) => newsOf(() => ingestStations(live.context(NOON + minutes * MINUTE), [site]));
  const pollWeather = () => newsOf(() => ingestNwpOnlyFor([site])(live.context(NOON), site));
  limits('');
  measure(NOON);
  await poll(0);
  return { ...row, limits, measure, poll, pollWeather };
}

test('samples are news only on the grids whose current issue reads them', async () => {
  const { measure, poll, station } = await fleet();
  expect(await poll(1)).toEqual({});
  measure(NOON + 10 * MINUTE);
  expect(await poll(10)).toEqual({});
  measure(NOON + 45 * MINUTE);
  expect(await poll(45)).toEqual(STEPS);
  // The hour ends without its last samples.
  expect(await poll(60)).toEqual(BOTH);
  expect(await poll(65)).toEqual({});
  editStation(station(0), ({ time }) => (time === NOON ? { ghi: 321 } : {}));
  expect(await poll(70)).toEqual(BOTH);
});

test('a station that cannot be read is no news', async () => {
  const { poll, station } = await fleet();
  rmSync(station(0));
  expect(await poll(5)).toEqual({});
});

test('a change of the limits is news, and tidying their file is not', async () => {
  const { limits, poll } = await fleet();
  limits('2024-05-20 12:10,2024-05-20 12:20,0\n');
  expect(await poll(5)).toEqual(BOTH);
  expect(await poll(10)).toEqual({});
  limits('');
  expect(await poll(25)).toEqual({});
});

test('a corrected weather run is news', async () => {
  const { folder, pollWeather } = await fleet();
  await pollWeather();
  expect(await pollWeather()).toEqual({});
  const path = join(folder, 'nwp.csv');
  writeFileSync(
    path,
    readFileSync(path, 'utf8').replace(/(2024-05-20T14:00:00Z,2024-05-20T00:00:00Z),[\d.]+/, '$1,12'),
  );
  expect(await pollWeather()).toEqual(BOTH);
});
