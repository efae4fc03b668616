import { remember } from '../../../base/collections.js';
import { InputError, quote } from '../../../base/errors.js';
import type { NetcdfFile, Variable } from '../../netcdf/netcdf-file.js';

/** A variable with its dimensions' names at hand. */
export interface NamedVariable {
  readonly name: string;
  readonly variable: Variable;
  readonly dimensions: readonly string[];
  /** An attribute as text; empty if absent. */
  readonly text: (attribute: string) => string;
}

/** A place in a file: an index along each of some dimensions. The others are at 0. */
export type Indices = Readonly<Record<string, number>>;

export interface Catalogue {
  readonly file: NetcdfFile;
  readonly all: readonly NamedVariable[];
  readonly get: (name: string) => NamedVariable | undefined;
}

export function catalogueOf(file: NetcdfFile): Catalogue {
  const all = file.names().flatMap((name): NamedVariable[] => {
    const variable = file.variable(name);
    if (!variable) return [];
    const texts = new Map<string, string>();
    const text = (key: string): string => remember(texts, key, () => String(variable.attribute(key) ?? '').trim());
    let dimensions: readonly string[] | undefined;
    const named = {
      name,
      variable,
      text,
      // Slow in NetCDF-4, and needed for few of a file's variables.
      get dimensions() {
        return (dimensions ??= variable.dimensions());
      },
    };
    return [named];
  });
  const byName = new Map(all.map((each) => [each.name, each]));
  return { file, all, get: (name) => byName.get(name) };
}

export const lengthAlong = ({ variable, dimensions }: NamedVariable, dimension: string): number =>
  variable.shape[dimensions.indexOf(dimension)];

/** Whether a coordinate varies along no dimension that the data lacks. */
const fits = (coordinate: NamedVariable, data: NamedVariable): boolean =>
  coordinate.dimensions.every((each) => data.dimensions.includes(each) || lengthAlong(coordinate, each) === 1);

/** Of several coordinates of one kind, the one that a variable names, or else one that fits it. */
export function coordinateOf(data: NamedVariable, candidates: readonly NamedVariable[]): NamedVariable | undefined {
  const named = [...data.dimensions, ...data.text('coordinates').split(/\s+/)];
  const fitting = candidates.filter((each) => fits(each, data));
  return (
    fitting.find(({ name }) => named.includes(name)) ??
    fitting.find(({ dimensions }) => dimensions.length > 0) ??
    fitting.at(0)
  );
}

/** Where a position is among a variable's values in row-major order. */
export const offsetOf = ({ variable, dimensions }: NamedVariable, position: Indices): number =>
  dimensions.reduce((offset, dimension, axis) => offset * variable.shape[axis] + (position[dimension] ?? 0), 0);

export function checkNamedAxes({ name, dimensions }: NamedVariable): void {
  if (dimensions.includes(''))
    throw new InputError(`${quote(name)} has no named dimensions: it is HDF5, but not NetCDF-4`);
}
