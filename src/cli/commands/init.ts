import { existsSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { inFile, InputError } from '../../base/errors.js';
import type { SiteOptions } from '../options.js';
import { print } from '../output.js';

const TEMPLATE = `# Paths are relative to this file. docs/configuration.md lists every key.
sites:
  - id: my-plant
    # The pyranometer's position: degrees north and east, and metres above sea level.
    latitude: 39.88
    longitude: -4.05
    elevation: 515
    # For the page and for daily totals.
    # timezone: Europe/Madrid

    nwp:
      # wrfout files or point tables: a file, a folder or a glob. Check one with "reefcast inspect wrf".
      path: wrf
      # How long after its start a run is at hand, for backtests and catching up.
      available_after: 6h
      # domain: 2

    station:
      # A file, a folder or a glob. Check one with "reefcast inspect station".
      path: station.csv
      # Whether a stamp marks the end of its period, the start, or an instant.
      # label: end
      # Needed where the file does not say:
      # timezone: UTC+1
      # column: SlrW_Avg
      # unit: W/m2

    # For forecasts in kW too:
    # plant:
    #   dc_kw: 5000
    #   ac_kw: 4200
    #   tilt: 30
    #   azimuth: 180 # degrees clockwise from north

# alerts:
#   webhook_env: REEFCAST_WEBHOOK
`;

export function addInit(program: Command): void {
  program
    .command('init')
    .description('write a commented config')
    .action((_, command: Command) => {
      const { config } = command.optsWithGlobals<SiteOptions>();
      if (existsSync(config)) throw new InputError(`${config}: exists already, and was left as it is`);
      inFile(config, () => writeFileSync(config, TEMPLATE, { flag: 'wx' }));
      print(
        `Wrote ${config}. Set the site's position and paths in it, try them with "reefcast check", then start "reefcast run".`,
      );
    });
}
