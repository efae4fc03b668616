import { isReadAloft, PRESSURE_LEVELS } from '../../frame.js';

const SURFACE = ['OLR', 'GLW', 'SWDOWN', 'PSFC', 'TSK', 'TH2', 'SWDDNI', 'SWDDIF', 'T2', 'ACSWDNB'];
const COLUMNS = ['U', 'V', 'W', 'QVAPOR', 'T', 'CLDFRA'];
/** How far outside the column, in hPa, a level still takes the nearest model level. */
const REACH = 25;
/** WRF's T is the potential temperature at `hPa`, less `base`. `exponent` is R/cp of dry air. */
const THETA = { base: 300, hPa: 1000, exponent: 2 / 7 };

export const REPORTED = [...SURFACE, ...COLUMNS];
export const AUXILIARY = ['P', 'PB', 'COSALPHA', 'SINALPHA', 'I_ACSWDNB'];

/** One grid point's raw values by variable, from the lowest level up. */
export type RawColumn = ReadonlyMap<string, { readonly layered: boolean; readonly values: readonly number[] }>;

/** Linear in pressure. */
export function atPressure(values: readonly number[], pressures: readonly number[], level: number): number {
  const top = pressures.length - 1;
  if (level >= pressures[0]) return level - pressures[0] <= REACH ? values[0] : NaN;
  if (level <= pressures[top]) return pressures[top] - level <= REACH ? values[top] : NaN;
  const above = pressures.findIndex((pressure) => pressure <= level);
  const share = (pressures[above - 1] - level) / (pressures[above - 1] - pressures[above]);
  return values[above - 1] + share * (values[above] - values[above - 1]);
}

const hectopascals = (perturbation: readonly number[], base: readonly number[]): number[] =>
  perturbation.map((value, k) => (value + base[k]) / 100);

/** The model levels that `deriveVariables` will look at in these columns of P and PB, with one more for W's staggering. */
export function neededLevels(perturbations: readonly number[][] = [], bases: readonly number[][] = []): Set<number> {
  const needed = new Set([0, 1]);
  for (const pressures of bases.slice(0, perturbations.length).map((base, i) => hectopascals(perturbations[i], base))) {
    for (const level of PRESSURE_LEVELS) {
      const above = pressures.findIndex((pressure) => pressure <= level);
      const k = above < 0 ? pressures.length - 1 : above;
      needed
        .add(k - 1)
        .add(k)
        .add(k + 1);
    }
  }
  return needed;
}

/** No atmosphere has zero pressure or temperature: such values are space that WRF has not filled yet. */
export function isUnwritten(column: RawColumn): boolean {
  return ['PSFC', 'T2', 'TSK', 'TH2', 'PB'].some((name) => column.get(name)?.values.includes(0));
}

/** A point's variables under the names that reefcast uses, such as `SWDOWN` and `U@850`. NaN where missing. */
export function deriveVariables(
  column: RawColumn,
  wanted: readonly string[],
  bucketJoules: number,
): Record<string, number> {
  const raw = (name: string): readonly number[] | undefined => column.get(name)?.values;
  const perturbation = raw('P');
  const base = raw('PB');
  const pressures = perturbation && base && hectopascals(perturbation, base);
  const result: Record<string, number> = {};
  const profiles = new Map<string, readonly number[]>();

  for (const name of wanted) {
    const found = column.get(name);
    if (!found) continue;
    const { layered, values } = found;
    const betweenLevels = pressures ? values.length === pressures.length + 1 : name === 'W';
    if (layered)
      profiles.set(name, betweenLevels ? values.slice(1).map((value, k) => (value + values[k]) / 2) : values);
    else result[name] = values[0];
  }
  if ('ACSWDNB' in result && bucketJoules > 0) result.ACSWDNB += (raw('I_ACSWDNB')?.[0] ?? NaN) * bucketJoules;

  const [u, v, theta] = ['U', 'V', 'T'].map((name) => profiles.get(name));
  const cosine = raw('COSALPHA')?.[0];
  const sine = raw('SINALPHA')?.[0];
  if (u && v && cosine !== undefined && sine !== undefined) {
    profiles.set(
      'U',
      u.map((value, k) => value * cosine - v[k] * sine),
    );
    profiles.set(
      'V',
      v.map((value, k) => value * cosine + u[k] * sine),
    );
  }
  if (theta && pressures)
    profiles.set(
      'TK',
      theta.map((value, k) => (value + THETA.base) * (pressures[k] / THETA.hPa) ** THETA.exponent),
    );

  for (const [name, values] of profiles) {
    result[`${name}@sfc`] = values[0];
    if (pressures?.length !== values.length) continue;
    for (const level of PRESSURE_LEVELS) {
      if (isReadAloft(name, level)) result[`${name}@${level}`] = atPressure(values, pressures, level);
    }
  }
  return result;
}
