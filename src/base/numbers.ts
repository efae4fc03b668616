import quickselect from 'quickselect';

type Numbers = ArrayLike<number>;

export function range(length: number): number[] {
  const numbers: number[] = [];
  for (let i = 0; i < length; i++) numbers.push(i);
  return numbers;
}

const GOLDEN_FRACTION = 0.618034;

/** At most `limit` of `count` rows, spread evenly. The jitter keeps them from falling on one time of day. */
export function spreadRows(count: number, limit: number): number[] {
  if (count <= limit) return range(count);
  return range(limit).map((i) => Math.floor((i + ((i * GOLDEN_FRACTION) % 1)) * (count / limit)));
}

export const clamp = (value: number, low: number, high: number): number => Math.min(high, Math.max(low, value));
/** Adding zero turns −0 into 0. */
export const round = (value: number, digits: number): number => Math.round(value * 10 ** digits) / 10 ** digits + 0;
export const toSignificant = (value: number, digits: number): number => Number(value.toPrecision(digits));
export const finite = (values: readonly number[]): number[] => values.filter(Number.isFinite);
export const orElse = (value: number, otherwise: number): number => (Number.isFinite(value) ? value : otherwise);
export const orNull = (value: number): number | null => (Number.isFinite(value) ? value : null);

/** NaN if there is none, whatever the name. */
export const valueIn = (values: Readonly<Record<string, number>>, name: string): number =>
  typeof values[name] === 'number' ? values[name] : NaN;

/** From each value to the next. */
export const gapsBetween = (values: readonly number[]): number[] =>
  values.slice(1).map((value, i) => value - values[i]);

export function sum(values: Numbers): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function dot(a: Numbers, b: Numbers): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export function squaredDistance(a: Numbers, b: Numbers): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += (a[i] - b[i]) * (a[i] - b[i]);
  return total;
}

/** NaN for no values, like the other statistics here. */
export const mean = (values: Numbers): number => sum(values) / values.length;
export const rootMeanSquare = (values: Numbers): number => Math.sqrt(dot(values, values) / values.length);

export function deviation(values: readonly number[]): number {
  const centre = mean(values);
  return rootMeanSquare(values.map((value) => value - centre));
}

/** An issue takes thousands of quantiles, and ranks their values here. */
const ranking = new Float64Array(2 ** 11);

/** Linear between the two nearest values. A NaN counts as the greatest of all. */
export function quantile(values: Numbers, level: number): number {
  const { length } = values;
  const position = level * (length - 1);
  const ranked = length > ranking.length ? new Float64Array(length) : ranking;
  ranked.set(values);
  let count = 0;
  for (let i = 0; i < length; i++) if (!Number.isNaN(ranked[i])) ranked[count++] = ranked[i];
  if (length === 0 || Math.ceil(position) >= count) return NaN;
  const place = Math.floor(position);
  quickselect(ranked as unknown as number[], place, 0, count - 1);
  const below = ranked[place];
  let above = below;
  if (position > place) above = ranked[place + 1];
  for (let i = place + 2; i < count; i++) above = Math.min(above, ranked[i]);
  return below + (above - below) * (position % 1);
}

export function correlation(a: readonly number[], b: readonly number[]): number {
  const meanA = mean(a);
  const meanB = mean(b);
  return mean(a.map((value, i) => (value - meanA) * (b[i] - meanB))) / (deviation(a) * deviation(b));
}
