import { statSync } from 'node:fs';
import { join } from 'node:path';
import { DEMO_LOCATION } from '../src/demo/generate.js';
import { writeNetcdf } from '../src/demo/netcdf-writer.js';
import { generatedRun } from '../src/demo/wrfout.js';
import { medianSeconds, python, PYTHONS, reefcast, report } from './measure.js';

export async function wrf(folder: string): Promise<void> {
  const path = join(folder, 'wrfout');
  writeNetcdf(path, generatedRun(DEMO_LOCATION, Date.UTC(2024, 5, 1), 49, 250, 45));
  report('generated file, 49 frames of 250 × 250 × 45', `${(statSync(path).size / 2 ** 30).toFixed(1)} GiB`);
  const [latitude, longitude] = [DEMO_LOCATION.latitude, DEMO_LOCATION.longitude].map(String);
  const inspect = (): { peakMb: number } => reefcast('inspect', 'wrf', path, '--lat', latitude, '--lon', longitude);
  report('inspect wrf, median of 7', `${(await medianSeconds(7, inspect)).toFixed(2)} s, ${inspect().peakMb} MB`);

  const read = (interpreter: string): string | undefined =>
    python(interpreter, 'read_columns.py', path, latitude, longitude);
  const interpreter = PYTHONS.find(read);
  report(
    "Python's netCDF4",
    interpreter ? `${(await medianSeconds(7, () => read(interpreter))).toFixed(2)} s` : 'not installed',
  );
}
