import type { Command } from 'commander';
import { fileError, InputError } from '../../base/errors.js';
import { round } from '../../base/numbers.js';
import { formatTime } from '../../base/time.js';
import { MOST_POINTS } from '../../nwp/frame.js';
import { withNetcdf } from '../../nwp/netcdf/open.js';
import { readWrfout } from '../../nwp/formats/wrfout/read-wrfout.js';
import { type PointFrame, toFrame } from '../../nwp/reading.js';
import { originOf, runDoubt } from '../../nwp/formats/wrfout/run-start.js';
import { keepPossible } from '../../nwp/ranges.js';
import { numberIn } from '../options.js';
import { note } from '../output.js';
import { inspectCommand, type Position } from './inspect.js';

/** Every cell is a time, a number or a NetCDF name, so none needs quoting. */
function frameCsv({ initTime, validTime, points }: PointFrame): string {
  const times = `${Number.isNaN(initTime) ? '' : formatTime(initTime)},${formatTime(validTime)}`;
  let text = '';
  points.forEach(({ latitude, longitude, values }, i) => {
    const place = `${times},${i + 1},${round(latitude, 5)},${round(longitude, 5)}`;
    for (const name in values)
      text += `${place},${name},${Number.isNaN(values[name]) ? '' : Number(values[name].toPrecision(9))}\n`;
  });
  return text;
}

async function inspectWrf(
  path: string,
  { lat, lon, points, variables = [] }: Position & { points: number; variables?: string[] },
): Promise<void> {
  const request = { latitude: lat, longitude: lon, points, variables };
  const {
    sites: [result],
    shortfall,
    origin,
  } = await withNetcdf(path, (file) => ({ ...readWrfout(file, [request]), origin: originOf(file) })).catch(
    (error: unknown) => Promise.reject(fileError(path, error)),
  );
  if ('error' in result) throw new InputError(`${path}: ${result.error}`);
  process.stdout.write('init_time,valid_time,point,lat,lon,variable,value\n');
  for (const frame of result.frames) process.stdout.write(frameCsv(frame));

  const [
    {
      initTime,
      points: [nearest],
    },
  ] = result.frames;
  const found = new Set(Object.keys(nearest.values).map((name) => name.split('@')[0]));
  if (Number.isNaN(initTime)) note(`warning: ${path} has no SIMULATION_START_DATE or START_DATE, which ingest needs`);
  if (!found.has('SWDOWN')) note(`warning: ${path} has no SWDOWN, which forecasts need`);
  for (const name of variables) if (!found.has(name)) note(`warning: ${path} has no ${name}`);
  const { notes } = keepPossible(result.frames.map(toFrame), { ...request, elevation: 0 });
  for (const doubt of [runDoubt(origin), ...notes]) if (doubt) note(`warning: ${path}: ${doubt}`);
  if (shortfall) throw new InputError(`${path}: ${shortfall}`);
}

export function addInspectWrf(program: Command): void {
  inspectCommand(program, 'wrf', "print a wrfout file's variables at the grid points nearest a site, as CSV")
    .option('--points <n>', 'grid points', numberIn(1, MOST_POINTS), 2)
    .option('--variables <names...>', 'more variables to read')
    .action(inspectWrf);
}
