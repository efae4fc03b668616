import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/config.js';
import { fileWith } from '../support/files.js';

const CLEAN = `sites:
  - id: a
    latitude: 38.2
    longitude: 117.5
    nwp:
      path: wrf
    station:
      path: station.csv
`;
const load = (content) => loadConfig(fileWith(content, 'reefcast.yaml'));

test("the defaults put training in the site's night", () => {
  expect(load(CLEAN).sites[0]).toMatchObject({
    timezone: 'UTC+8',
    schedule: { train: '0 17 * * *', select: '0 17 1 * *' },
    feeds: [{ availableAfter: 6 * 3_600_000 }],
  });
});

test("a site's own settings override the common ones, key by key", () => {
  const [{ model, selection }] = load(
    `${CLEAN}    model: { ridge: 5 }\nmodel: { regressor: gp, ridge: 9 }\nselection: { preset: paper }\n`,
  ).sites;
  expect([model.regressor, model.ridge, selection.population]).toEqual(['gp', 5, 2000]);
});

test.each([Buffer.from(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`), Buffer.from(`\ufeff${CLEAN}`, 'utf16le')])(
  'saved by Windows, form %#',
  (content) => {
    expect(load(content).sites[0]).toMatchObject({ id: 'a', latitude: 38.2 });
  },
);

test.each([
  [CLEAN.replace('38.2', '38,2'), /sites\[0\].latitude: must be a number, not "38,2"/],
  [CLEAN.replace('38.2', '98'), /sites\[0\].latitude: .*90/],
  [CLEAN.replace('    latitude: 38.2\n', ''), /sites\[0\].latitude: is missing/],
  [CLEAN.replace('id: a', 'id: ../a'), /sites\[0\].id: must be/],
  [CLEAN.replace('id: a', 'id: 007'), /sites\[0\].id: must be text/],
  [`${CLEAN}      lable: end\n`, /sites\[0\].station.lable: is not a known key/],
  [`${CLEAN}      timezone: CST\n`, /station.timezone: "CST" is not a time zone/],
  [`${CLEAN}      step: 10\n`, /station.step: must be a duration/],
  [`${CLEAN}      url: https://station.test/a\n`, /station: needs either path or url/],
  [`${CLEAN}    plant: { dc_kw: 5, tilt: 30 }\n`, /plant: needs either tilt and azimuth, or tracker/],
  [`${CLEAN}schedule: { train: nightly }\n`, /schedule.train: must be a cron expression/],
  [CLEAN + CLEAN.slice(7), /sites\[1\].id: is used by an earlier site/],
  [CLEAN.replace('    nwp', '\tnwp'), /reefcast.yaml: .*line 5/],
])('refusal %# names the key', (content, message) => expect(() => load(content)).toThrow(message));
