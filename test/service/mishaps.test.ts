import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadHealth } from '../../pipelines/health/health.js';
import { formatTime, HOUR, MINUTE } from '../../src/base/time.js';
import { parseConfig } from '../../src/config/config.js';
import { deployment } from '../support/database.js';
import { scratch } from '../support/files.js';
import { hasReference, reference } from '../support/reference.js';
import { underSchedule } from '../support/scheduled.js';
import { QUICK } from '../support/small-site.js';

const FIRST = Date.parse('2018-09-10T01:05:00Z');
const PLANT = { dc_kw: 20_000, tilt: 33, azimuth: 180, power_column: 'power_mw', power_unit: 'MW' };

test.skipIf(!hasReference)('at pvod01, the service forecasts through rolling files, edits and mistakes', async () => {
  const folder = scratch();
  let database;

  /** One hour of the service under a config, with files that hold the days from `since` on. */
  async function serve(hour, since, { site, nwp, station, plant } = {}) {
    const now = FIRST + hour * HOUR;
    for (const [name, ahead] of [
      ['station.csv', 0],
      ['nwp.csv', 48 * HOUR],
    ]) {
      const [header, ...lines] = readFileSync(reference(`sites/pvod01/${name}`), 'utf8')
        .trim()
        .split('\n');
      const kept = lines.filter((line) => line >= since && line < formatTime(now + ahead));
      writeFileSync(join(folder, name), [header, ...kept, ''].join('\n'));
    }
    const keys = {
      ...{ id: 'pvod01', latitude: 38.18306, longitude: 117.45722, ...site },
      nwp: { path: 'nwp.csv', ...nwp },
      station: { path: 'station.csv', label: 'instant', ...station },
      plant: { ...PLANT, ...plant },
    };
    const config = parseConfig({ ...QUICK, schedule: { backfill: '0h' }, sites: [keys] }, folder);
    const live = await deployment(config, database);
    database = live;
    await underSchedule(live).work(now);
    const [{ forecasts, problems }] = await loadHealth(live.db, config.sites, now + MINUTE);
    const [{ hours }] = await live.query('select count(*) as hours from reefcast.station_hours');
    const isCurrent = forecasts[0].issueTime === now - 5 * MINUTE;
    return { isCurrent, method: forecasts[0].powerMethod, problems: problems.map(({ kind }) => kind), hours };
  }

  const first = await serve(0, '2018-08');
  const sound = (hour) => ({ isCurrent: true, method: 'full', problems: [], hours: first.hours + hour });
  expect([first, first.hours > 950]).toEqual([sound(0), true]);

  const ROLLED = '2018-09-07';
  const edits = { site: { elevation: 5 }, nwp: { available_after: '5h' } };
  expect(await serve(1, ROLLED)).toEqual(sound(1));
  expect(await serve(2, ROLLED, edits)).toEqual(sound(2));

  const mistaken = await serve(3, ROLLED, { ...edits, plant: { power_unit: 'kW' } });
  expect([mistaken.isCurrent, mistaken.problems]).toEqual([true, ['wrong_power_unit']]);
  expect(await serve(4, ROLLED, edits)).toEqual(sound(4));

  const misplaced = await serve(5, ROLLED, { ...edits, site: { longitude: -117.45722 } });
  expect(misplaced.problems).toContain('wrong_position');
  expect(await serve(6, ROLLED, edits)).toEqual(sound(6));
});
