/** One output time of one run, at a site. */
export interface Frame {
  readonly initTime: number;
  readonly validTime: number;
  /** By variable. Missing values are absent. */
  readonly values: Readonly<Record<string, number>>;
}

/**
 * In a frame's values: its short-wave radiation is the mean of this many seconds up to its valid time. Without it, the
 * radiation is that of the instant.
 */
export const MEAN_SPAN = 'MEAN_SPAN';

export const MOST_POINTS = 16;

/** The nearest grid point's variables keep their plain names, so that wrfout files and point tables agree. */
export const atPoint = (variable: string, point: number): string => (point === 1 ? variable : `${variable}_p${point}`);
export const withoutPoint = (name: string): string => name.replace(/_p\d+$/, '');
export const pointOf = (name: string): number => Number(/_p(\d+)$/.exec(name)?.[1] ?? 1);

/** Whether `MEAN_SPAN` speaks of this variable. */
export const isShortWave = (name: string): boolean => name.startsWith('SW');
/** Whether it is a flow of energy, which a file may give as a mean or as a sum. */
export const isRadiation = (name: string): boolean => isShortWave(name) || /^(GLW|OLR)(_p\d+)?$/.test(name);

/** In hPa. */
export const PRESSURE_LEVELS: readonly number[] = [850, 700, 500, 400, 300, 200, 100, 50];
/** No cloud fraction is read above this level, in hPa. */
const HIGHEST_CLOUD = 200;

/** Whether a variable is read at this pressure, in hPa. */
export const isReadAloft = (variable: string, level: number): boolean =>
  PRESSURE_LEVELS.includes(level) && (variable !== 'CLDFRA' || level >= HIGHEST_CLOUD);

/** WRF's mixing ratio is per kilogram of dry air, and specific humidity per kilogram of moist air. */
export const mixingRatioOf = (specificHumidity: number): number => specificHumidity / (1 - specificHumidity);

/** A frame's values. `MEAN_SPAN` goes with the radiation that it speaks of, or it would be laid on another file's. */
export function withoutIdleSpan(values: readonly (readonly [string, number])[]): Record<string, number> {
  const isIdle = !values.some(([name]) => isShortWave(name));
  return Object.fromEntries(isIdle ? values.filter(([name]) => name !== MEAN_SPAN) : values);
}
