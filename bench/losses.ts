import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { historiesOf } from '../pipelines/offline/histories.js';
import { MemoryArchive } from '../pipelines/offline/memory-archive.js';
import { groupBy } from '../src/base/collections.js';
import { rootMeanSquare } from '../src/base/numbers.js';
import { DAY, formatDay, HOUR, MINUTE, timesBetween } from '../src/base/time.js';
import { loadConfig, type Site } from '../src/config/config.js';
import type { History } from '../src/forecasting/history/history.js';
import { Composer } from '../src/forecasting/issuing/compose.js';
import type { Models } from '../src/forecasting/issuing/ladder.js';
import type { Outlook } from '../src/forecasting/issuing/outlook.js';
import type { PeriodForecast } from '../src/forecasting/issuing/period.js';
import { roleName } from '../src/forecasting/roles.js';
import { type Model, trainModel } from '../src/forecasting/training/model.js';
import { type FeatureSet, selectFeatures } from '../src/forecasting/training/selection.js';
import { localTime } from '../src/reporting/local-time.js';
import { DAYLIGHT } from '../src/solar/clear-sky.js';
import { readFeeds } from '../src/sources/read-feeds.js';
import { reference } from '../test/support/reference.js';
import { report, reportTable } from './measure.js';

const ZONE = 'Asia/Shanghai';
/** Local midnights. */
const STARTS = ['2018-10-08', '2018-12-10', '2019-01-21', '2019-05-06'].map((day) => Date.parse(`${day}T00:00+08:00`));
const GATE = 11.5 * HOUR;
/** The local times of issue: those from which four hours reach daylight, and the schedule's. */
const ISSUES = [...timesBetween(2 * HOUR, 19 * HOUR, HOUR), GATE].sort((a, b) => a - b);
const PLANTS = ['pvod01', 'pvod07', 'pvod08-meter'];

interface Fault {
  readonly name: string;
  readonly share: number;
  readonly length: number;
  /** Issues are scored from this long after its start, against the sound plant's RMSE times `scale`. */
  readonly scoredFrom: number;
  readonly scale: number;
}

const FAULTS: readonly Fault[] = [
  { name: 'halved for a week', share: 0.5, length: 7 * DAY, scoredFrom: DAY, scale: 0.5 },
  { name: '3% for four days', share: 0.03, length: 4 * DAY, scoredFrom: 11 * HOUR, scale: 1 },
];
const AFTER = { from: 2 * DAY, to: 4 * DAY };

/** A plant of the fleet by itself, by the quarter hour. The power is the last column of its station's file. */
async function load(folder: string, name: string, fault?: Fault): Promise<{ site: Site; history: History }> {
  const [header, ...rows] = readFileSync(reference(`sites/${name}/station.csv`), 'utf8')
    .trim()
    .split('\n');
  const altered = rows.map((row) => {
    const cells = row.split(',');
    const time = Date.parse(cells[0]);
    if (!fault || !STARTS.some((start) => time > start && time <= start + fault.length)) return row;
    return [...cells.slice(0, -1), Number(cells.at(-1)) * fault.share].join();
  });
  writeFileSync(join(folder, 'station.csv'), [header, ...altered, ''].join('\n'));
  const { sites } = parse(readFileSync(reference('sites/fleet.yaml'), 'utf8')) as { sites: { id: string }[] };
  const own = {
    ...sites.find(({ id }) => name.startsWith(id)),
    ...{ timezone: ZONE, step: '15min', reach: '4h', nwp: { path: reference(`sites/${name}/nwp.csv`) } },
    station: { path: 'station.csv', label: 'instant', column: name.endsWith('meter') ? 'none' : undefined },
  };
  writeFileSync(join(folder, 'reefcast.yaml'), stringify({ selection: { threads: 1 }, sites: [own] }));
  const [site] = loadConfig(join(folder, 'reefcast.yaml')).sites;
  const [history] = historiesOf([{ site, data: await readFeeds(site, 0, Date.now(), folder) }]).values();
  return { site, history };
}

/** Selected once, and trained as each fault begins, so that the sound and the altered plant have the same models. */
function modelsOf(sound: History): (start: number) => Models {
  const sets = new Map<string, FeatureSet>();
  const models = new Map<string, Model>();
  return (start) => ({
    async own(role) {
      const name = roleName(role);
      const set = sets.get(name) ?? (await selectFeatures(sound, role, STARTS[0]));
      const model = models.get(`${name} ${start}`) ?? (await trainModel(sound, set, start));
      sets.set(name, set);
      models.set(`${name} ${start}`, model);
      return { id: null, model };
    },
    pooled: () => Promise.resolve(undefined),
  });
}

interface Case {
  readonly product: 'forecast' | 'schedule';
  readonly start: number;
  /** Since `start`. */
  readonly issued: number;
  readonly valid: number;
  readonly error: number;
}

async function replay(site: Site, history: History, models: Models, start: number, length: number): Promise<Case[]> {
  const composer = new Composer(history);
  const archive = new MemoryArchive(history, site.schedule, start, []);
  const { powerKw } = history.asOf(Number.MAX_SAFE_INTEGER, site.step);
  const cases: Case[] = [];
  let outlook: Outlook | undefined;
  for (const time of timesBetween(start, start + length - DAY, DAY).flatMap((day) => ISSUES.map((at) => day + at))) {
    const add = (product: Case['product'], periods: readonly PeriodForecast[]): void => {
      for (const { validTime, clearSky, powerKw: expected } of periods) {
        const error = expected - powerKw(validTime);
        if (clearSky >= DAYLIGHT && !Number.isNaN(error))
          cases.push({ product, start, issued: time - start, valid: validTime - start, error });
      }
    };
    const products = await composer.issue(time, site.step, { ...archive.at(time), models });
    archive.add(time, site.step, products);
    outlook = products.outlook ?? outlook;
    const tomorrow = localTime(ZONE).date(time + DAY);
    if ((time - start) % DAY === GATE) add('schedule', outlook?.periods.filter(({ day }) => day === tomorrow) ?? []);
    else add('forecast', products.forecasts);
  }
  return cases;
}

function scores(fault: Fault, altered: readonly Case[], sound: readonly Case[]): object[] {
  const ratio = (scale: number, wanted: (each: Case) => boolean): number => {
    const [own, whole] = [altered, sound].map((all) => rootMeanSquare(all.filter(wanted).map(({ error }) => error)));
    return own / (scale * whole);
  };
  const isDuring = ({ issued, valid }: Case): boolean => issued >= fault.scoredFrom && valid <= fault.length;
  const isAfter = ({ issued, valid }: Case): boolean =>
    issued >= fault.length + AFTER.from && valid <= fault.length + AFTER.to;
  return [...STARTS, undefined].map((start) => {
    const of = (product: Case['product'], lead?: number) => (each: Case) =>
      each.product === product &&
      each.start === (start ?? each.start) &&
      each.valid - each.issued === (lead ?? each.valid - each.issued);
    const during = (is: (each: Case) => boolean): number => ratio(fault.scale, (each) => is(each) && isDuring(each));
    const after = (is: (each: Case) => boolean): number => ratio(1, (each) => is(each) && isAfter(each));
    return {
      start: start === undefined ? 'all' : formatDay(start + DAY / 2),
      forecast: during(of('forecast')),
      '15 min': during(of('forecast', 15 * MINUTE)),
      '4 h': during(of('forecast', 4 * HOUR)),
      schedule: during(of('schedule')),
      'its later days': during((each) => of('schedule')(each) && each.issued > DAY),
      'forecast after': after(of('forecast')),
      'schedule after': after(of('schedule')),
    };
  });
}

/** RMSE under generated faults in real power, over the sound plant's. */
export async function losses(folder: string): Promise<void> {
  for (const name of PLANTS) {
    const { site, history } = await load(folder, name);
    const modelsAt = modelsOf(history);
    const casesOf = async (each: History, length: number): Promise<Case[]> => {
      const cases: Case[] = [];
      for (const start of STARTS) cases.push(...(await replay(site, each, modelsAt(start), start, length + AFTER.to)));
      return cases;
    };
    const sound = await casesOf(history, Math.max(...FAULTS.map(({ length }) => length)));
    for (const fault of FAULTS) {
      report(name, fault.name);
      reportTable(scores(fault, await casesOf((await load(folder, name, fault)).history, fault.length), sound));
    }
  }
}

/** The losses in the unaltered plants' records, with hindsight. */
export async function lossesFound(folder: string): Promise<void> {
  const { dayAndClock } = localTime(ZONE);
  for (const name of ['pvod01', 'pvod04', 'pvod06', 'pvod07', 'pvod08', 'pvod08-meter']) {
    const { history } = await load(folder, name);
    const found = history.settledLosses(Date.UTC(2019, 6, 1)).losses;
    for (const [since, parts] of groupBy(found, (loss) => loss.since)) {
      const shares = [...new Set(parts.map(({ share }) => share))].join(', ');
      report(name, `${dayAndClock(since)} to ${dayAndClock(parts[parts.length - 1].to)}: ${shares}`);
    }
    if (found.length === 0) report(name, 'none');
  }
}
