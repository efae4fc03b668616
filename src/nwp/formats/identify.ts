import { constants, gunzipSync } from 'node:zlib';
import { InputError } from '../../base/errors.js';
import { isGzip } from '../../text/decode.js';
import { headOf } from '../head.js';
import { netcdfKind } from '../netcdf/open.js';
import { looksLikeGrib } from './grib2/messages.js';

export type Container = 'netcdf' | 'grib' | 'text';

/** Text that lies beside weather files, known by its first line, with why it is of no use. */
const NEIGHBOURS: readonly (readonly [RegExp, string])[] = [
  [
    /^.*\(\s*-?[\d.]+,\s*-?[\d.]+\)\s*\(\s*\d+,\s*\d+\)\s*\(\s*-?[\d.]+,\s*-?[\d.]+\).*meters/,
    "is WRF's time series for a tslist point, whose gsw is net short-wave radiation (what the ground absorbs), not GHI; " +
      "use the run's wrfout files, which have SWDOWN",
  ],
  [
    /^\d+(\.\d+)?:\d+:d=\d{10}/,
    'is the index of a GRIB file, and holds no values; let the feed name only the GRIB files',
  ],
];
const LONGEST_FIRST_LINE = 300;

function containerOf(head: Buffer): Container {
  if (netcdfKind(head)) return 'netcdf';
  return looksLikeGrib(head) ? 'grib' : 'text';
}

/** The beginning of what a gzip file holds. Reading it as text will report any damage. */
function unzipped(head: Buffer): Buffer {
  try {
    return gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH });
  } catch {
    return Buffer.alloc(0);
  }
}

/** By the file's first bytes, whatever its name. Throws for a file that is known to give nothing. */
export function identify(path: string): Container {
  const head = headOf(path);
  if (/^BZh[1-9]1AY&SY/.test(head.toString('latin1', 0, 10)))
    throw new InputError('is compressed with bzip2; unpack it first');
  const isZipped = isGzip(head);
  const content = isZipped ? unzipped(head) : head;
  const container = containerOf(content);
  if (container === 'text') {
    const neighbour = NEIGHBOURS.find(([pattern]) => pattern.test(content.toString('latin1', 0, LONGEST_FIRST_LINE)));
    if (neighbour) throw new InputError(neighbour[1]);
  } else if (isZipped) {
    throw new InputError(`is ${container === 'grib' ? 'GRIB' : 'NetCDF'} compressed with gzip; unpack it first`);
  }
  return container;
}
