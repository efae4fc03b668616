import { resolve } from 'node:path';
import { z } from 'zod';
import { sum } from '../base/numbers.js';
import type { PlantSettings } from '../forecasting/settings.js';
import type { PvArray, Tracker } from '../solar/plant-power.js';
import { block } from './fields.js';
import { isEnergyUnit, kiloPer, POWER_UNITS } from '../stations/values/power-units.js';

const mountShape = {
  tilt: z.number().min(0).max(90).optional(),
  azimuth: z.number().min(0).max(360).optional(),
  tracker: block({
    max_angle: z.number().min(0).max(90).default(60),
    backtrack: z.boolean().default(true),
    ground_cover: z.number().min(0.05).max(1).default(0.35),
  }).optional(),
};

interface ArrayKeys {
  readonly dcKw?: number;
  readonly tilt?: number;
  readonly azimuth?: number;
  readonly tracker?: Tracker;
}

const ONE_MOUNT = 'needs either tilt and azimuth, or tracker';

function hasOneMount({ tilt, azimuth, tracker }: ArrayKeys): boolean {
  if (tracker) return tilt === undefined && azimuth === undefined;
  return tilt !== undefined && azimuth !== undefined;
}

const array = block({ dc_kw: z.number().positive(), ...mountShape }).refine(hasOneMount, ONE_MOUNT);

export const plant = block({
  dc_kw: z.number().positive().optional(),
  ...mountShape,
  arrays: z.array(array).min(1).max(50).optional(),
  ac_kw: z.number().positive().optional(),
  temperature_coefficient: z.number().min(-0.01).max(0).default(-0.0047),
  loss_factor: z.number().min(0.2).max(1.4).default(0.86),
  power_column: z.string().optional(),
  power_unit: z.enum(POWER_UNITS).optional(),
  availability: z.string().min(1).optional(),
  tolerance: z.number().positive().max(1, 'must be a share of the capacity, like 0.1').default(0.1),
}).superRefine((keys, context) => {
  const refuse = (message: string, ...path: string[]): void => context.addIssue({ code: 'custom', path, message });
  if (keys.arrays) {
    if ((keys.dcKw ?? keys.tilt ?? keys.azimuth ?? keys.tracker) !== undefined)
      refuse('has arrays, so dc_kw, tilt, azimuth and tracker belong in each of them');
  } else if (keys.dcKw === undefined) refuse('is missing', 'dc_kw');
  else if (!hasOneMount(keys)) refuse(ONE_MOUNT);
  if (keys.powerColumn && !keys.powerUnit)
    refuse(`is needed with power_column: ${POWER_UNITS.join(', ')}`, 'power_unit');
});

const arrayOf = ({ dcKw = 0, tilt = 0, azimuth = 0, tracker }: ArrayKeys): PvArray => ({
  dcKw,
  mount: tracker ? { kind: 'tracker', ...tracker } : { kind: 'fixed', tilt, azimuth },
});

export function plantOf(keys: z.output<typeof plant>, folder: string): PlantSettings {
  const arrays = (keys.arrays ?? [keys]).map(arrayOf);
  return {
    arrays,
    acKw: keys.acKw ?? sum(arrays.map(({ dcKw }) => dcKw)),
    temperatureCoefficient: keys.temperatureCoefficient,
    lossFactor: keys.lossFactor,
    powerColumn: keys.powerColumn,
    availability: keys.availability && resolve(folder, keys.availability),
    tolerance: keys.tolerance,
    kwPerUnit: kiloPer(keys.powerUnit ?? 'kW'),
    ...(isEnergyUnit(keys.powerUnit ?? 'kW') && { isEnergy: true }),
  };
}
