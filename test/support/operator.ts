import { mkdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { stringify } from 'yaml';
import { remember } from '../../src/base/collections.js';
import { round } from '../../src/base/numbers.js';
import { DAY, floorTo, formatTime, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { DEMO_LOCATION, DEMO_PLANT, generatedStationCsv } from '../../src/demo/generate.js';
import { modelledGhi } from '../../src/demo/weather.js';
import { csvRows } from './files.js';
import { PLANT, START } from './small-site.js';

export const SAMPLE = 15 * MINUTE;
export const VARIABLES = ['ghi', 'power_kw'];
const STEPS = { '15min': SAMPLE, '30min': 2 * SAMPLE, '1h': HOUR };
const FIRST = START - 17 * DAY;
const OPENING = START + 11 * HOUR + 7 * MINUTE;
/** Never reached, since a meter that stands at its ceiling while GHI is corrected downwards would look frozen. */
const AC_KW = 5000;

const PLACES = {
  east: DEMO_LOCATION,
  west: { ...DEMO_LOCATION, longitude: DEMO_LOCATION.longitude - 0.2, exposure: { delay: -HOUR / 2, own: 'west' } },
};

const generated = new Map();

function trueValue(id, time, variable) {
  const day = floorTo(time, DAY);
  const rows = remember(generated, `${id} ${day}`, () =>
    csvRows(generatedStationCsv(day, day + DAY, SAMPLE, { place: PLACES[id], plant: { ...DEMO_PLANT, acKw: AC_KW } })),
  );
  return Number(rows[(time - day) / SAMPLE][variable]);
}

/** One plant's files, and what they have said so far, by the manual's rules and with none of the product's code. */
class Plant {
  /** By variable and time: the newest value that was not blank, when the first came, and when it last changed. */
  values = { ghi: new Map(), power_kw: new Map() };
  limits = [];
  runs = [];
  keys = { dc_kw: 5000, tilt: 30 };
  /** By a station file's name and a time, the row. */
  files = new Map();
  /** By a station file's name, a time and a variable, the last value that was not blank. */
  given = new Map();
  /** Times that the logger has passed over. */
  withheld = [];
  loggedUntil = FIRST;

  constructor(
    public operator,
    public id,
    public step,
  ) {}

  write(name, header, rows) {
    this.operator.write(join(this.id, name), [header, ...rows].map((row) => `${row.join()}\n`).join(''));
  }

  /** Sets cells of a station file to `cellOf(time, variable)`. A cell that stays as it was says nothing new. */
  send(name, times, cellOf, columns = VARIABLES) {
    const { now } = this.operator;
    const rows = remember(this.files, name, () => new Map());
    for (const time of times) {
      const row = remember(rows, time, () => ({}));
      for (const variable of columns) {
        const value = cellOf(time, variable);
        const old = this.values[variable].get(time);
        const cell = `${name} ${time} ${variable}`;
        if (value !== '' && value !== this.given.get(cell) && value !== old?.value)
          this.values[variable].set(time, { value, cameAt: old?.cameAt ?? now, changedAt: now });
        if (value !== '') this.given.set(cell, value);
        row[variable] = value;
      }
    }
    const lines = [...rows].sort(([a], [b]) => a - b);
    this.write(
      join('station', name),
      ['time', ...columns],
      lines.map(([time, row]) => [formatTime(time), ...columns.map((variable) => row[variable])]),
    );
  }

  sendTrue(name, times) {
    if (times.length > 0) this.send(name, times, (time, variable) => trueValue(this.id, time, variable));
  }

  log(isSilent = false, name = 'logger.csv', until = this.operator.now) {
    const times = timesBetween(this.loggedUntil + SAMPLE, until, SAMPLE);
    this.loggedUntil = floorTo(until, SAMPLE);
    if (isSilent) this.withheld.push(...times);
    else this.sendTrue(name, times);
  }

  sendRun(init, factor = 1) {
    if (!this.runs.includes(init)) this.runs.push(init);
    const ghiAt = (time) =>
      remember(generated, `${this.id} ${init} ${time}`, () => modelledGhi(PLACES[this.id], time, init));
    this.write(
      join('nwp', `${init / HOUR}.csv`),
      ['valid_time', 'init_time', 'SWDOWN'],
      timesBetween(init, init + 54 * HOUR, HOUR).map((time) => [
        ...[time, init].map((each) => formatTime(each)),
        round(factor * ghiAt(time), 2),
      ]),
    );
  }

  setLimits(limits) {
    this.limits = limits;
    const rows = limits.map(({ from, to, kw }) => [formatTime(from), formatTime(to), kw]);
    this.write('limits.csv', ['from', 'to', 'available_kw'], rows);
  }

  get settings() {
    const { id, step, keys } = this;
    const { latitude, longitude, elevation } = PLACES[id];
    return {
      ...{ id, latitude, longitude, elevation, timezone: 'UTC', step, reach: '1h' },
      ...{ nwp: { path: `${id}/nwp` }, station: { path: `${id}/station`, column: 'ghi' } },
      plant: { ...PLANT, ac_kw: AC_KW, ...keys, availability: `${id}/limits.csv` },
    };
  }
}

/** Keeps the files of two neighbouring plants in a portfolio. Each new one starts the folder afresh, with the same bytes. */
export class Operator {
  now = OPENING;
  plants = { east: new Plant(this, 'east', '15min'), west: new Plant(this, 'west', '1h') };
  members = ['east', 'west'];

  constructor(public folder) {
    rmSync(folder, { recursive: true, force: true });
    for (const plant of Object.values(this.plants)) {
      plant.log(false, 'history.csv', START - DAY);
      plant.log();
      for (const init of timesBetween(FIRST, START, DAY)) plant.sendRun(init);
      plant.setLimits([]);
    }
    this.writeConfig();
  }

  write(name, text) {
    const path = join(this.folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    const seconds = (this.now - MINUTE) / 1000;
    utimesSync(path, seconds, seconds);
  }

  writeConfig() {
    const config = {
      ...{ selection: { method: 'none' }, model: { members: 1, hidden: 8, holdout: '1d' } },
      schedule: { ingest: '* * * * *', forecast: '1 * * * *', train: '0 1 1 * *', backfill: '0h', catch_up: '0h' },
      export: { dir: 'out', day_ahead: '11:30' },
      sites: Object.values(this.plants).map(({ settings }) => settings),
      portfolios: [{ id: 'all', sites: this.members }],
    };
    this.write('reefcast.yaml', stringify(config));
  }

  /** Lets time pass, by default so little that what has been issued must be revised, and then does the action. */
  act(action) {
    const before = this.now;
    this.now += (action.minutes ?? 1) * MINUTE;
    // A period's forecast is due a minute after its start.
    if (this.now % SAMPLE === 0) this.now += MINUTE;
    for (const plant of Object.values(this.plants)) {
      plant.log(action.silent?.includes(plant.id));
      if (floorTo(this.now, DAY) > before) plant.sendRun(floorTo(this.now, DAY));
    }
    ACTIONS[action.kind].apply(this.plants[action.site], action, this);
  }
}

const { constantFrom: oneOf, integer, nat } = fc;
const site = oneOf('east', 'west');
const factor = oneOf(0.7, 0.8, 0.9);
const kw = oneOf(0, 1000, 2500);
const quarters = (min, max) => fc.oneof(integer({ min: Math.max(min, -8), max: 8 }), integer({ min, max }));

/** Each variable is corrected, or left blank, or blank in every other row. */
const CORRECTION = {
  ...{ site, factor, back: quarters(0, 120), count: quarters(1, 40) },
  ...{ ghi: oneOf('given', 'blank', 'patchy'), power_kw: oneOf('given', 'blank', 'patchy') },
};

function correct(plant, action, name, columns = VARIABLES) {
  // Rows wait for their step's end, and are then read by the files' age, by which the growing logger's would win.
  const last = floorTo(plant.loggedUntil, STEPS[plant.step]) - action.back * SAMPLE;
  const times = timesBetween(last - (action.count - 1) * SAMPLE, last, SAMPLE);
  const isBlank = (time, cells) => cells === 'blank' || (cells === 'patchy' && time % (2 * SAMPLE) === 0);
  const cellOf = (time, variable) =>
    isBlank(time, action[variable]) ? '' : round(action.factor * trueValue(plant.id, time, variable), 1);
  plant.send(name, times, cellOf, columns);
}

const newFile = ({ files }) => `sent-${files.size}.csv`;

function editLimit(plant, row, edit) {
  const chosen = row % plant.limits.length;
  plant.setLimits(plant.limits.flatMap((limit, i) => (i === chosen ? edit(limit) : limit)));
}

const configEdit = (fields, edit) => ({
  fields,
  apply(plant, action, operator) {
    edit(plant, action, operator);
    operator.writeConfig();
  },
});

const ACTIONS = {
  wait: {
    weight: 4,
    fields: { minutes: oneOf(15, 25, 60, 180, 19 * 60), silent: oneOf([], [], ['east'], ['west']) },
    apply: () => undefined,
  },
  lateData: { fields: { site }, apply: (plant) => plant.sendTrue(newFile(plant), plant.withheld.splice(0)) },
  laterFile: { fields: CORRECTION, apply: (plant, action) => correct(plant, action, newFile(plant)) },
  oneVariable: {
    fields: { ...CORRECTION, variable: oneOf(...VARIABLES) },
    apply: (plant, action) => correct(plant, action, newFile(plant), [action.variable]),
  },
  rewrittenFile: { fields: CORRECTION, apply: (plant, action) => correct(plant, action, 'logger.csv') },
  newRun: {
    fields: { site, age: nat(4) },
    apply: (plant, { age }, { now }) => plant.sendRun(Math.max(floorTo(now, HOUR) - age * HOUR, ...plant.runs)),
  },
  // Only the newest, since a run that serves no coming hour does not renew the outlook.
  correctedRun: {
    fields: { site, factor },
    apply: (plant, action) => plant.sendRun(plant.runs.at(-1), action.factor),
  },
  enterLimit: {
    weight: 2,
    fields: { site, kw, ahead: quarters(-100, 120), count: quarters(1, 96) },
    apply(plant, action, { now }) {
      const from = floorTo(now, SAMPLE) + action.ahead * SAMPLE;
      plant.setLimits([...plant.limits, { from, to: from + action.count * SAMPLE, kw: action.kw }]);
    },
  },
  mendLimit: {
    fields: { site, kw, row: nat(3), count: quarters(1, 96) },
    apply: (plant, action) =>
      editLimit(plant, action.row, ({ from }) => ({ from, to: from + action.count * SAMPLE, kw: action.kw })),
  },
  withdrawLimit: { fields: { site, row: nat(3) }, apply: (plant, { row }) => editLimit(plant, row, () => []) },
  editPlant: configEdit(
    { site, keys: oneOf({ dc_kw: 4500 }, { dc_kw: 5050 }, { dc_kw: 6000 }, { tilt: 31 }, { tilt: 15 }) },
    (plant, { keys }) => Object.assign(plant.keys, keys),
  ),
  editStep: configEdit({ site, step: oneOf(...Object.keys(STEPS)) }, (plant, { step }) => (plant.step = step)),
  editMembers: configEdit(
    { members: oneOf(['east', 'west'], ['east'], ['west']) },
    (_, { members }, operator) => (operator.members = members),
  ),
};

export const anAction: fc.Arbitrary<object> = fc.oneof(
  ...Object.entries<{ fields: object; weight?: number }>(ACTIONS).map(([kind, { fields, weight = 1 }]) => ({
    weight,
    arbitrary: fc.record({ kind: fc.constant(kind), ...fields }, { noNullPrototype: true }),
  })),
);
