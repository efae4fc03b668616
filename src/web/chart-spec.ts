/** Lines differ in dash, width and markers as well as colour. */
export interface Stroke {
  /** The name of a CSS variable. */
  readonly colour: string;
  readonly width: number;
  readonly dash?: readonly number[];
  readonly marker?: 'filled' | 'hollow';
}

export interface Series {
  readonly label: string;
  /** Null or NaN where there is none. */
  readonly values: readonly (number | null)[];
  readonly stroke: Stroke;
}

/** What the server sends and the browser draws. */
export interface ChartSpec {
  readonly title: string;
  readonly unit: string;
  readonly digits?: number;
  readonly xTitle: string;
  /** Evenly spaced labels, or ascending numbers. */
  readonly x: readonly string[] | readonly number[];
  readonly series: readonly Series[];
  readonly band?: { readonly label: string; readonly low: Series['values']; readonly high: Series['values'] };
  /** Where to draw the line for the present, as an index into `x`. */
  readonly now?: number;
  readonly fromZero?: boolean;
  /** The axis reaches at least this high, so that a dull day looks dull beside a bright one. */
  readonly yTop?: number;
}
