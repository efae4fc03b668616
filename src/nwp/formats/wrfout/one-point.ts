import type { NetcdfFile, Variable } from '../../netcdf/netcdf-file.js';

const HORIZONTAL = ['south_north', 'west_east'];

/** A variable with axes of length 1 put in before some of its own; `places` count its own axes. */
function widened(variable: Variable, places: readonly number[], names: readonly string[]): Variable {
  const added = places.map((place, i) => place + i);
  const widen = <T>(own: readonly T[], fill: (i: number) => T): T[] =>
    added.reduce((all, axis, i) => all.toSpliced(axis, 0, fill(i)), [...own]);
  const narrow = (all: readonly number[]): number[] => all.filter((_, axis) => !added.includes(axis));
  return {
    ...variable,
    shape: widen(variable.shape, () => 1),
    dimensions: () => widen(variable.dimensions(), (i) => names[i]),
    read: (start, count) => variable.read(narrow(start), narrow(count)),
  };
}

/** Picking one point or one line of a wrfout drops those axes from every variable. This puts them back. */
export function withGridAxes(file: NetcdfFile): NetcdfFile {
  const latitude = file.variable('XLAT');
  if (!latitude) return file;
  const frames = (file.variable('Times') ?? file.variable('XTIME'))?.shape.at(0);
  const isTime = (name: string, axis: number): boolean =>
    /time/i.test(name) || (name === '' && axis === 0 && latitude.shape.length === 1 && latitude.shape[0] === frames);
  const left = latitude.dimensions().filter((name, axis) => !isTime(name, axis));
  if (left.length >= HORIZONTAL.length || latitude.shape.length > HORIZONTAL.length) return file;
  const lost = HORIZONTAL.filter((name) => name !== left.at(0)).slice(0, HORIZONTAL.length - left.length);
  return {
    ...file,
    variable(name) {
      const variable = file.variable(name);
      if (!variable) return undefined;
      const { length } = variable.shape;
      // A staggered axis that was not cut has points all across the domain, and nothing says which is this one.
      const isUncut = variable
        .dimensions()
        .some((dimension, axis) => lost.some((each) => dimension === `${each}_stag`) && variable.shape[axis] > 1);
      if (isUncut || length < left.length) return undefined;
      return widened(
        variable,
        lost.map((each) => (each === HORIZONTAL[0] ? length - left.length : length)),
        lost,
      );
    },
  };
}
