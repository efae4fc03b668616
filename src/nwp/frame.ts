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
