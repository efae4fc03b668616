import { METRES_PER_DEGREE } from '../nearest.js';
import type { NetcdfFile } from './netcdf-file.js';

const USUAL_METRES = 30_000;

/** In degrees of arc, for a file of single points, which shows no step of its own. */
export const statedSpacing = (file: NetcdfFile): number =>
  Number(file.attribute('DX') ?? USUAL_METRES) / METRES_PER_DEGREE;
