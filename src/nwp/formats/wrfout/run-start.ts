import { InputError } from '../../../base/errors.js';
import { DAY, formatTime } from '../../../base/time.js';
import type { NetcdfFile } from '../../netcdf/netcdf-file.js';
import { unpacker } from '../../netcdf/real-values.js';
import { startsOf, validTimesOf } from './times.js';

/** The last is for CF files that name no run: it began at the date that their times count from. */
export const RUN_STARTS = ['START_DATE', 'SIMULATION_START_DATE', 'TIME_UNITS'] as const;
export type RunStart = (typeof RUN_STARTS)[number];

/** A restart and a new cycle both inherit SIMULATION_START_DATE, but only the restart belongs to that run. */
export interface Origin {
  readonly simulation: number;
  readonly execution: number;
  /** The attribute that holds the run's init time. Absent if the file cannot say. */
  readonly runStart?: RunStart;
}

/** A start later than this into a simulation is taken for a cycle, even if it was made from a restart file. */
const LATEST_RESTART = 5 * DAY;

/** A new run's opening frame is written before any radiation has been worked out or summed. */
function opensWithRadiation(file: NetcdfFile): boolean {
  return ['SWDOWN', 'ACSWDNB'].some((name) => {
    const variable = file.variable(name);
    if (!variable || variable.shape.includes(0)) return false;
    const row = variable.shape.map((size, axis) => (axis === variable.shape.length - 1 ? size : 1));
    const start = row.map(() => 0);
    return Array.from(variable.read(start, row), unpacker(variable)).some((value) => value > 0);
  });
}

function evidence(file: NetcdfFile, simulation: number, execution: number): RunStart | undefined {
  if (!(execution > simulation)) return 'SIMULATION_START_DATE';
  if (execution - simulation > LATEST_RESTART) return 'START_DATE';
  const [first, second] = validTimesOf(file);
  if (first === execution) return opensWithRadiation(file) ? 'SIMULATION_START_DATE' : 'START_DATE';
  // Unless told to, a restart writes no opening frame.
  return first - execution === second - first ? 'SIMULATION_START_DATE' : undefined;
}

export function originOf(file: NetcdfFile): Origin {
  const { simulation, execution } = startsOf(file);
  try {
    return { simulation, execution, runStart: evidence(file, simulation, execution) };
  } catch (error) {
    if (error instanceof InputError) return { simulation, execution };
    throw error;
  }
}

/** Lets the files of one execution speak for each other. One that shows a new run is believed first. */
export function settler(known: readonly (Origin | undefined)[]): (origin?: Origin) => Origin | undefined {
  const keyOf = ({ simulation, execution }: Origin): string => `${simulation} ${execution}`;
  const verdicts = new Map<string, RunStart>();
  for (const origin of known)
    if (origin?.runStart && verdicts.get(keyOf(origin)) !== 'START_DATE') verdicts.set(keyOf(origin), origin.runStart);
  return (origin) => origin && { ...origin, runStart: verdicts.get(keyOf(origin)) ?? origin.runStart };
}

const attributeOf = (configured?: RunStart): RunStart | undefined =>
  configured === 'TIME_UNITS' ? undefined : configured;

/** In doubt, the later time: it cannot let the future into a forecast. NaN if the file has neither. */
export const initTimeOf = (origin: Origin, configured?: RunStart): number =>
  (attributeOf(configured) ?? origin.runStart) === 'SIMULATION_START_DATE' ? origin.simulation : origin.execution;

export function runDoubt({ simulation, execution, runStart }: Origin, configured?: RunStart): string | undefined {
  if (attributeOf(configured) ?? runStart) return undefined;
  return (
    `is taken as a new run of ${formatTime(execution)}, but may be a restart of the run of ${formatTime(simulation)}; ` +
    'set nwp.run_start to START_DATE for cycled runs, or to SIMULATION_START_DATE for restarts'
  );
}
