import { timeVariablesOf } from '../netcdf/cf-time.js';
import type { NetcdfFile } from '../netcdf/netcdf-file.js';
import { type SiteReading, unlessMasked } from '../reading.js';
import { catalogueOf } from './cf/axes.js';
import { type CfRequest, readCf } from './cf/read-cf.js';
import { hasPlaces } from './cf/site-cells.js';
import { hasRadiation } from './cf/variables.js';
import { readWrfout } from './wrfout/read-wrfout.js';
import { initTimeOf, type Origin, originOf, runDoubt } from './wrfout/run-start.js';

export type NetcdfRequest = Omit<CfRequest, 'initTime'>;

export interface NetcdfReadings {
  readonly format: 'wrfout' | 'cf';
  readonly sites: readonly SiteReading[];
  /** Set if the file has frames that are not whole yet. They are left out. */
  readonly shortfall?: string;
}

/** Whether XLAT and XLONG have been made into two axes, or into a list of stations. */
function isRegridded(file: NetcdfFile): boolean {
  const [rows, columns] = ['XLAT', 'XLONG'].map((name) =>
    file
      .variable(name)
      ?.dimensions()
      .filter((each) => !/time/i.test(each)),
  );
  if (rows?.length !== 1 || !columns) return false;
  return rows[0] !== columns[0] || !['', 'south_north', 'west_east'].includes(rows[0]);
}

/** A wrfout keeps WRF's names for its grid and its radiation, whatever has been cut from it. */
function isWrfout(file: NetcdfFile, origin: Origin): boolean {
  const has = (name: string): boolean => file.variable(name) !== undefined;
  if (!has('XLAT')) return (has('Times') || has('XTIME')) && !hasPlaces(catalogueOf(file));
  const hasCfRun = Number.isNaN(origin.execution) && timeVariablesOf(file).reference.length > 0;
  return !hasCfRun && !isRegridded(file) && (has('SWDOWN') || !hasRadiation(catalogueOf(file)));
}

/** `settled` is the file's origin, as the other files of its feed have confirmed it. */
export function readNetcdf(file: NetcdfFile, requests: readonly NetcdfRequest[], settled?: Origin): NetcdfReadings {
  const origin = settled ?? originOf(file);
  const dated = requests.map((request) => ({ ...request, initTime: initTimeOf(origin, request.runStart) }));
  const withDoubt = (reading: SiteReading, site: number): SiteReading => {
    const doubt = runDoubt(origin, requests[site].runStart);
    if ('error' in reading || !doubt || reading.frames[0].initTime !== dated[site].initTime) return reading;
    return { ...reading, notes: [...reading.notes, doubt] };
  };
  if (!isWrfout(file, origin)) {
    return { format: 'cf', sites: readCf(catalogueOf(file), dated).map(withDoubt), shortfall: file.shortfall };
  }
  const { sites, shortfall } = readWrfout(file, dated);
  const readings = sites.map((site) => ('error' in site ? site : unlessMasked(site.frames, [])));
  return { format: 'wrfout', sites: readings.map(withDoubt), shortfall };
}
