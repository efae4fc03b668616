import { expect, test } from 'vitest';
import { DAY, formatTime, HOUR } from '../../src/base/time.js';
import { FLAGS } from '../../src/stations/flags.js';
import { loadPeriods } from '../../src/store/measurements/periods.js';
import { deployment } from '../support/database.js';
import { START } from '../support/small-site.js';
import { editStation, stepSite } from '../support/step-site.js';

test('ingest takes steady power for a frozen meter only on the day that has no planned limit', async () => {
  const planned = START + 10 * HOUR;
  const unplanned = planned + DAY;
  const files = stepSite({ availability: `${formatTime(planned)},${formatTime(planned + 3 * HOUR)},1234` });
  const during = (start, time) => time > start && time <= start + 3 * HOUR;
  editStation(files.station, ({ time }) => (during(planned, time) || during(unplanned, time) ? { power: 1234 } : {}));
  const live = await deployment(files.config);
  await live.stage('ingest', START + 2 * DAY);
  const hours = await loadPeriods(live.db, files.site.id, START, START + 2 * DAY);
  const frozen = hours.filter(({ flags }) => flags & FLAGS.power_frozen);
  expect(frozen.map(({ time }) => (time - unplanned) / HOUR)).toEqual([1, 2, 3]);
});
