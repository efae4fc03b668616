import { InputError } from '../../base/errors.js';
import { product, type Variable } from './netcdf-file.js';

/** NetCDF's own fill values, for variables that declare none. A float's is above this one. */
const DEFAULT_FILL = { float: 1e35, int: -2_147_483_647, short: -32_767 };

/** Turns raw values into real ones: fill values become NaN, and packing is undone. */
export function unpacker(variable: Variable): (raw: number) => number {
  const [fill, missing, scale, offset] = ['_FillValue', 'missing_value', 'scale_factor', 'add_offset'].map(
    variable.attribute,
  );
  const isDefaultFill = (raw: number): boolean =>
    Math.abs(raw) > DEFAULT_FILL.float ||
    (fill === undefined && (raw === DEFAULT_FILL.int || (raw === DEFAULT_FILL.short && scale !== undefined)));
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

/** Bounds the memory of one read of a variable. */
export const MOST_VALUES_A_READ = 4_000_000;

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
