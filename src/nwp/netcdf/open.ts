import { InputError } from '../../base/errors.js';
import { headOf } from '../head.js';
import { openClassic } from './classic.js';
import { openHdf5 } from './hdf5.js';
import type { NetcdfFile } from './netcdf-file.js';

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
