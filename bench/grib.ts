import { spawnSync } from 'node:child_process';
import { appendFileSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { builtFile } from '../src/base/built.js';
import { quantile, range } from '../src/base/numbers.js';
import { reference } from '../test/support/reference.js';
import { reefcast, report } from './measure.js';

/** The last point that HRRR stores, so that the whole field is decoded. */
const LAST_POINT = { latitude: 47.8422, longitude: -60.9172, points: 2 };
const TIMES = 9;
const COPIES = 50;
const BIG_FILE_COPIES = 400;

interface Cost {
  readonly wall: number;
  readonly cpu: number;
}

const medianOf = (costs: readonly Cost[]): Cost => ({
  wall: quantile(
    costs.map(({ wall }) => wall),
    0.5,
  ),
  cpu: quantile(
    costs.map(({ cpu }) => cpu),
    0.5,
  ),
});
const shown = ({ wall, cpu }: Cost): string => `${wall.toFixed(1)} ms, ${cpu.toFixed(1)} ms of CPU`;

/** In milliseconds, from the shell's own timer. Undefined if the command fails or is not installed. */
function costOf(...command: string[]): Cost | undefined {
  const script = 'TIMEFORMAT="%3R %3U %3S"; time "$@" > /dev/null';
  const env = { ...process.env, LC_ALL: 'C', NODE_EXTRA_CA_CERTS: undefined };
  const runs = range(TIMES).map(() => spawnSync('bash', ['-c', script, 'bash', ...command], { encoding: 'utf8', env }));
  if (runs.some(({ status }) => status !== 0)) return undefined;
  return medianOf(
    runs.map(({ stderr }) => {
      const [wall, user, system] = stderr.trim().split(/\s+/).slice(-3).map(Number);
      return { wall: 1000 * wall, cpu: 1000 * (user + system) };
    }),
  );
}

/** The first read in a new process, before any code is compiled. */
function coldCost(path: string): Cost {
  const script = `
    import { readGribFile } from ${JSON.stringify(pathToFileURL(builtFile('src/nwp/formats/grib2/read-grib.js')))};
    const started = performance.now();
    const used = process.cpuUsage();
    const [{ error }] = readGribFile(process.argv[1], [${JSON.stringify(LAST_POINT)}]);
    if (error) throw new Error(error);
    const { user, system } = process.cpuUsage(used);
    console.log(JSON.stringify({ wall: performance.now() - started, cpu: (user + system) / 1000 }));`;
  const run = (): string =>
    spawnSync(process.execPath, ['--input-type=module', '-e', script, path], { encoding: 'utf8' }).stdout;
  return medianOf(range(TIMES).map(() => JSON.parse(run()) as Cost));
}

function repeated(path: string, copies: number, folder: string): string {
  const joined = join(folder, `${copies}.grib2`);
  const message = readFileSync(path);
  for (let copy = 0; copy < copies; copy++) appendFileSync(joined, message);
  return joined;
}

export function grib(folder: string): void {
  const one = reference('nwp', 'hrrr_tmp.grib2');
  const many = repeated(one, COPIES, folder);
  const place = ['--lat', String(LAST_POINT.latitude), '--lon', String(LAST_POINT.longitude)];
  report(`one HRRR field of 1,905,141 points, first read in a process, median of ${TIMES}`, shown(coldCost(one)));

  const commands = {
    'inspect nwp': (path: string) => [process.execPath, builtFile('src/cli/main.js'), 'inspect', 'nwp', path, ...place],
    'grib_get -p max': (path: string) => ['grib_get', '-p', 'max', path],
  };
  for (const [name, command] of Object.entries(commands)) {
    const alone = costOf(...command(one));
    const all = costOf(...command(many));
    if (!alone || !all) {
      report(name, 'could not be run');
      continue;
    }
    const each = { wall: (all.wall - alone.wall) / (COPIES - 1), cpu: (all.cpu - alone.cpu) / (COPIES - 1) };
    report(`${name}, from start to exit`, shown(alone));
    report(`${name}, each further field of ${COPIES}`, shown(each));
  }

  const big = repeated(one, BIG_FILE_COPIES, folder);
  const { seconds, peakMb } = reefcast('inspect', 'nwp', big, ...place);
  report(
    `inspect nwp, ${BIG_FILE_COPIES} fields in ${Math.round(statSync(big).size / 2 ** 20)} MB`,
    `${seconds.toFixed(1)} s, ${peakMb} MB`,
  );
}
