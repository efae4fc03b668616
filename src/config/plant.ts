import { DateTime, type Zone } from 'luxon';
import { z } from 'zod';
import { without } from '../base/collections.js';
import { sum } from '../base/numbers.js';
import type { PlantSettings } from '../forecasting/settings.js';
import type { Plant, PvArray, Tracker } from '../solar/plant-power.js';
import { parseZone } from '../text/zones.js';
import { availability, resolveAvailability } from './availability.js';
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

const layoutShape = {
  dc_kw: z.number().positive().optional(),
  ...mountShape,
  arrays: z.array(array).min(1).max(50).optional(),
  ac_kw: z.number().positive().optional(),
};
const temperatureCoefficient = z.number().min(-0.01).max(0);

interface LayoutKeys extends ArrayKeys {
  readonly arrays?: readonly ArrayKeys[];
  readonly acKw?: number;
  readonly temperatureCoefficient: number;
}

const DAY_OR_TIME = 'must be a day or a time, like 2025-06-01 or 2025-06-01 14:00';

/** A day alone means its start. `zone` serves where the text has no offset. */
const timeOf = (text: string, zone: Zone | 'utc'): number =>
  DateTime.fromISO(text.replace(' ', 'T'), { zone }).toMillis();

const change = block({
  from: z
    .string({ error: DAY_OR_TIME })
    .regex(/^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?(Z|[-+]\d\d:\d\d)?)?$/, { error: DAY_OR_TIME, abort: true })
    .refine((text) => !Number.isNaN(timeOf(text, 'utc')), 'is not in the calendar'),
  ...layoutShape,
  temperature_coefficient: temperatureCoefficient.optional(),
});

type ChangeKeys = z.output<typeof change>;

/** A key that a change leaves out stays as it was, unless the change gives what stands in its place. */
function changed(before: LayoutKeys, keys: ChangeKeys): LayoutKeys {
  const isTilted = (keys.tilt ?? keys.azimuth) !== undefined;
  const replaced: (keyof ArrayKeys | 'arrays')[] = [];
  if (keys.arrays) replaced.push('dcKw', 'tilt', 'azimuth', 'tracker');
  if (keys.tracker) replaced.push('tilt', 'azimuth');
  if (isTilted) replaced.push('tracker');
  if (isTilted || keys.tracker || keys.dcKw !== undefined) replaced.push('arrays');
  return {
    ...without(before, ...replaced),
    ...keys,
    temperatureCoefficient: keys.temperatureCoefficient ?? before.temperatureCoefficient,
  };
}

/** The plant's keys as first built, and then after each change. */
const layoutsOf = (first: LayoutKeys, changes: readonly ChangeKeys[]): LayoutKeys[] =>
  changes.reduce((layouts, keys, i) => [...layouts, changed(layouts[i], keys)], [first]);

type Refuse = (message: string, ...path: (string | number)[]) => void;

function checkLayout(keys: LayoutKeys, refuse: Refuse): void {
  if (keys.arrays) {
    if ((keys.dcKw ?? keys.tilt ?? keys.azimuth ?? keys.tracker) !== undefined)
      refuse('has arrays, so dc_kw, tilt, azimuth and tracker belong in each of them');
  } else if (keys.dcKw === undefined) refuse('is missing', 'dc_kw');
  else if (!hasOneMount(keys)) refuse(ONE_MOUNT);
}

function checkChanges(first: LayoutKeys, changes: readonly ChangeKeys[], refuse: Refuse): void {
  const layouts = layoutsOf(first, changes);
  for (const [i, keys] of changes.entries()) {
    const refuseIt: Refuse = (message, ...path) => refuse(message, 'changes', i, ...path);
    const after = layouts[i + 1];
    if (i > 0 && timeOf(keys.from, 'utc') <= timeOf(changes[i - 1].from, 'utc'))
      refuseIt(`must be after the change before it, ${changes[i - 1].from}`, 'from');
    if (Object.keys(keys).length === 1) refuseIt('changes nothing: give the new dc_kw, ac_kw, mount or arrays');
    else if (layouts[i].arrays && !after.arrays && !(after.dcKw !== undefined && hasOneMount(after)))
      refuseIt('follows a plant with arrays, so it must list all the arrays, or give dc_kw with a whole mount');
    else checkLayout(after, refuseIt);
  }
}

export const plant = block({
  ...layoutShape,
  temperature_coefficient: temperatureCoefficient.default(-0.0047),
  changes: z.array(change).max(100).optional(),
  loss_factor: z.number().min(0.2).max(1.4).default(0.86),
  power_column: z.string().optional(),
  power_unit: z.enum(POWER_UNITS).optional(),
  availability: availability.optional(),
  tolerance: z.number().positive().max(1, 'must be a share of the capacity, like 0.1').default(0.1),
}).superRefine((keys, context) => {
  const refuse: Refuse = (message, ...path) => context.addIssue({ code: 'custom', path, message });
  checkLayout(keys, refuse);
  // A fault of the plant itself would be named again in every change.
  if (context.issues.length === 0) checkChanges(keys, keys.changes ?? [], refuse);
  if (keys.powerColumn && !keys.powerUnit)
    refuse(`is needed with power_column: ${POWER_UNITS.join(', ')}`, 'power_unit');
});

const arrayOf = ({ dcKw = 0, tilt = 0, azimuth = 0, tracker }: ArrayKeys): PvArray => ({
  dcKw,
  mount: tracker ? { kind: 'tracker', ...tracker } : { kind: 'fixed', tilt, azimuth },
});

function layoutOf(keys: LayoutKeys): Plant {
  const arrays = (keys.arrays ?? [keys]).map(arrayOf);
  const acKw = keys.acKw ?? sum(arrays.map(({ dcKw }) => dcKw));
  return { arrays, acKw, temperatureCoefficient: keys.temperatureCoefficient };
}

export function plantOf(keys: z.output<typeof plant>, folder: string, timezone: string): PlantSettings {
  const { changes = [] } = keys;
  const [first, ...later] = layoutsOf(keys, changes).map(layoutOf);
  const dated = later.map((layout, i) => ({ from: timeOf(changes[i].from, parseZone(timezone)), ...layout }));
  return {
    ...first,
    ...(dated.length > 0 && { changes: dated }),
    lossFactor: keys.lossFactor,
    powerColumn: keys.powerColumn,
    availability: keys.availability && resolveAvailability(keys.availability, folder),
    tolerance: keys.tolerance,
    kwPerUnit: kiloPer(keys.powerUnit ?? 'kW'),
    ...(isEnergyUnit(keys.powerUnit ?? 'kW') && { isEnergy: true }),
  };
}
