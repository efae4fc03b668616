import { InputError } from '../../base/errors.js';
import { headOf } from '../head.js';
import { openClassic } from './classic.js';
import { openHdf5 } from './hdf5.js';
import { type NetcdfFile, product, type Variable } from './netcdf-file.js';

/** By the file's first bytes, whatever its name. */
export function netcdfKind(head: Buffer): 'classic' | 'hdf5' | undefined {
  if (head.toString('latin1', 0, 3) === 'CDF' && [1, 2, 5].includes(head[3])) return 'classic';
  return head.toString('latin1', 0, 4) === '\x89HDF' ? 'hdf5' : undefined;
}

export async function withNetcdf<T>(path: string, work: (file: NetcdfFile) => T): Promise<T> {
  const kind = netcdfKind(headOf(path));
  if (!kind) throw new InputError('is not a NetCDF file');
  const file = kind === 'classic' ? openClassic(path) : await openHdf5(path);
  try {
    return work(file);
  } finally {
    file.close();
  }
}

/** Turns raw values into real ones: fill values become NaN, and packing is undone. */
export function unpacker(variable: Variable): (raw: number) => number {
  const [fill, missing, scale, offset] = ['_FillValue', 'missing_value', 'scale_factor', 'add_offset'].map(
    variable.attribute,
  );
  // NetCDF's own fill values, for floats, shorts and ints that declare none.
  const isDefaultFill = (raw: number): boolean =>
    Math.abs(raw) > 1e35 || (fill === undefined && (raw === -2147483647 || (raw === -32767 && scale !== undefined)));
  // The classic format has no unsigned types, so a variable says that it means one.
  const wrap = variable.attribute('_Unsigned') === 'true' ? 2 ** (8 * variable.bytes) : 0;
  // A float's code for a missing value is often declared as a double.
  const codes = [fill, missing].flatMap((code) =>
    code === undefined ? [] : [Number(code), Math.fround(Number(code))],
  );
  return (raw) => {
    if (codes.includes(raw) || isDefaultFill(raw)) return NaN;
    return (raw < 0 ? raw + wrap : raw) * Number(scale ?? 1) + Number(offset ?? 0);
  };
}

/** Far more than any coordinate has. A damaged header may claim any size. */
export const MOST_COORDINATES = 50_000_000;

/** All of a coordinate's real values, in row-major order. */
export function readWhole(variable: Variable, name: string): Float64Array {
  const { shape } = variable;
  if (product(shape) > MOST_COORDINATES)
    throw new InputError(`${name} (${shape.join(' × ')}) is too large for a coordinate`);
  if (shape.includes(0)) return new Float64Array();
  const start = shape.map(() => 0);
  return Float64Array.from(variable.read(start, shape), unpacker(variable));
}
