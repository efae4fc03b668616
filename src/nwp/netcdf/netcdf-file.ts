export type Attribute = string | number | undefined;

/** Indices along the third axis from the end. */
export type Levels = ReadonlySet<number>;

export interface Variable {
  readonly shape: readonly number[];
  /** Empty where the file does not name them. */
  readonly dimensions: () => readonly string[];
  /** Whether reading any part costs a whole chunk, so that one large read beats many small ones. */
  readonly chunked: boolean;
  /** Of one stored value. */
  readonly bytes: number;
  readonly attribute: (name: string) => Attribute;
  /** Raw values, in row-major order. Characters come as their codes. Levels that are not `needed` may be left NaN. */
  readonly read: (start: readonly number[], count: readonly number[], needed?: Levels) => ArrayLike<number>;
}

export interface NetcdfFile {
  readonly attribute: (name: string) => Attribute;
  /** Of its variables. */
  readonly names: () => readonly string[];
  readonly variable: (name: string) => Variable | undefined;
  /** Set if the file is shorter than its header says. Record variables then have only their whole records. */
  readonly shortfall?: string;
  readonly close: () => void;
}

export const product = (sizes: readonly number[]): number => sizes.reduce((all, size) => all * size, 1);
