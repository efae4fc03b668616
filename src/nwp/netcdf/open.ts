import { closeSync, openSync, readSync } from 'node:fs';
import { InputError } from '../../base/errors.js';
import { openClassic } from './classic.js';
import { openHdf5 } from './hdf5.js';
import type { NetcdfFile, Variable } from './netcdf-file.js';

/** By the file's first bytes, whatever its name. */
export function netcdfKind(path: string): 'classic' | 'hdf5' | undefined {
  const magic = Buffer.alloc(4);
  const descriptor = openSync(path, 'r');
  try {
    if (readSync(descriptor, magic, 0, 4, 0) === 0) throw new InputError('is empty');
  } finally {
    closeSync(descriptor);
  }
  if (magic.toString('latin1', 0, 3) === 'CDF' && [1, 2, 5].includes(magic[3])) return 'classic';
  return magic.toString('latin1') === '\x89HDF' ? 'hdf5' : undefined;
}

export async function withNetcdf<T>(path: string, work: (file: NetcdfFile) => T): Promise<T> {
  const kind = netcdfKind(path);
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
  return (raw) =>
    raw === fill || raw === missing || isDefaultFill(raw) ? NaN : raw * Number(scale ?? 1) + Number(offset ?? 0);
}
