import { expect, test } from 'vitest';
import { DAY, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { loadPeriods } from '../../src/store/measurements/periods.js';
import { loadSamples } from '../../src/store/measurements/samples.js';
import { loadWarnings } from '../../src/store/measurements/warnings.js';
import { deployment } from '../support/database.js';
import { rowOfSites } from '../support/row-of-sites.js';
import { PLANT, START } from '../support/small-site.js';
import { editStation } from '../support/step-site.js';

const END = START + 4 * DAY;
const at = (day, hour) => START + day * DAY + hour * HOUR;

/** Each shows itself only after a while, and then changes hours that were stored as sound. */
const FAULTS = [
  [at(0, 9), at(0, 13), { ghi: 400 }],
  [at(0, 17.5), at(1, 9), { power: 0 }],
  [at(1, 11), at(1, 14), { power: 900 }],
  [at(1, 15), at(1, 16.5), null],
  [at(2, 12), at(3, 15), { ghi: 0 }],
];

test.each(['1h', '30min'])(
  'at a step of %s, reading a file as it grows stores what reading it whole does',
  async (step) => {
    const files = rowOfSites(1, { to: END, days: 5, keys: () => ({ plant: PLANT, step }) });
    const [site] = files.config.sites;
    editStation(files.station(0), ({ time }) => {
      const fault = FAULTS.find(([from, to]) => time >= from && time <= to);
      return fault ? fault[2] : {};
    });
    const stored = async (times) => {
      const { db, stage } = await deployment(files.config);
      for (const time of times) await stage('ingest', time);
      return {
        samples: await loadSamples(db, site.id, 0, END),
        hours: await loadPeriods(db, site.id, 0, END),
        steps: await loadPeriods(db, site.id, 0, END, site.step),
        warnings: await loadWarnings(db, [site.id], END),
      };
    };
    const whole = await stored([END]);
    expect(whole.warnings.get(site.id).map(({ kind }) => kind)).toEqual(['frozen', 'frozen_meter', 'dead']);
    expect(await stored([...timesBetween(START, END, 95 * MINUTE), END])).toEqual(whole);
  },
);
