import { InputError } from '../../../base/errors.js';
import { range } from '../../../base/numbers.js';
import { HOUR, MINUTE, SECOND, utcDate } from '../../../base/time.js';
import { elapsedOf, lengthOfUnit, timesIn, timeVariablesOf } from '../../netcdf/cf-time.js';
import type { Attribute, NetcdfFile } from '../../netcdf/netcdf-file.js';
import { readWhole } from '../../netcdf/real-values.js';

function parseWrfDate(text: Attribute): number {
  const parts = /(\d{4})-(\d\d?)-(\d\d?)(?:[_ T](\d\d?)[:_](\d\d)(?:[:_](\d\d))?)?/.exec(String(text));
  if (!parts) return NaN;
  const [year, month, day, hour, minute, second] = parts.slice(1).map((part = '0') => Number(part));
  return utcDate(year, month, day) + hour * HOUR + minute * MINUTE + second * SECOND;
}

/** When the simulation began, and when this execution of WRF did. Each stands in for the other; NaN if there is neither. */
export function startsOf(file: NetcdfFile): { simulation: number; execution: number } {
  const dates = ['SIMULATION_START_DATE', 'START_DATE']
    .map((name) => parseWrfDate(file.attribute(name)))
    .filter(Number.isFinite);
  return { simulation: dates.at(0) ?? NaN, execution: dates.at(-1) ?? NaN };
}

/** NaN for a frame whose time has not been written. */
export function validTimesOf(file: NetcdfFile): number[] {
  const times = file.variable('Times');
  if (times && times.shape.length >= 1) {
    const width = times.shape[times.shape.length - 1];
    const text = times.shape.includes(0)
      ? ''
      : Buffer.from(Array.from(times.read([0, 0], times.shape))).toString('latin1');
    return range(text.length / width).map((frame) => parseWrfDate(text.slice(frame * width, (frame + 1) * width)));
  }
  const xtime = file.variable('XTIME');
  if (!xtime) {
    const [coordinate] = timeVariablesOf(file).valid;
    if (coordinate) return timesIn(file, coordinate);
    throw new InputError('has neither Times, XTIME nor a CF time coordinate, so its frames have no valid time');
  }
  const units = String(xtime.attribute('units') ?? '');
  const origin = [parseWrfDate(units), parseWrfDate(xtime.attribute('description')), startsOf(file).simulation].find(
    Number.isFinite,
  );
  if (origin === undefined) throw new InputError('has XTIME but no date that it counts from');
  const unit = lengthOfUnit(units.trim().split(/\W/)[0]) ?? MINUTE;
  const counts = Array.from(readWhole(xtime, 'XTIME'));
  // A later frame at zero has not been written yet.
  return counts.map((count, frame) => (frame > 0 && count === 0 ? NaN : origin + elapsedOf(count, unit)));
}
