import { firstAtLeast, remember } from '../base/collections.js';
import { deviation, finite, mean, range, sum } from '../base/numbers.js';
import { spreadOver } from './dataset.js';

/** One array for each point, with a value for each time. A missing value is NaN. */
export type Field = readonly Float64Array[];

export interface Reconstruction {
  readonly rmse: number;
  /** NaN for a point with no value to compare with. */
  readonly byPoint: readonly number[];
}

/** Filling a gap compares its row with this many others at most. */
const MOST_DONORS = 2000;

export const timesOf = (field: Field, times: readonly number[]): Field =>
  field.map((values) => Float64Array.from(times, (time) => values[time]));

const rowsByTime = (field: Field): Float64Array[] =>
  range(field[0].length).map((time) => Float64Array.from(field, (values) => values[time]));

/** Over the points that both rows have; Infinity if there are none. */
function meanSquareBetween(a: Float64Array, b: Float64Array): number {
  let total = 0;
  let shared = 0;
  for (let point = 0; point < a.length; point++) {
    const difference = a[point] - b[point];
    if (Number.isNaN(difference)) continue;
    total += difference * difference;
    shared++;
  }
  return shared > 0 ? total / shared : Infinity;
}

/** Each gap takes its value from the most similar row that has one. A point's mean would put sunshine into the night. */
function withoutGaps(rows: readonly Float64Array[], means: Float64Array): Float64Array[] {
  const donors = spreadOver(rows, MOST_DONORS);
  return rows.map((row) => {
    if (!row.some(Number.isNaN)) return row;
    const distances = donors.map((donor) => meanSquareBetween(row, donor));
    return row.map((value, point) => {
      if (!Number.isNaN(value)) return value;
      let filled = means[point];
      let least = Infinity;
      donors.forEach((donor, i) => {
        if (distances[i] >= least || Number.isNaN(donor[point])) return;
        filled = donor[point];
        least = distances[i];
      });
      return filled;
    });
  });
}

/** The few nearest rows of those offered, nearest first. Of rows equally near, the earlier comes first. */
class Nearest {
  readonly times: Int32Array;
  private readonly distances: Float64Array;

  constructor(count: number) {
    this.times = new Int32Array(count);
    this.distances = new Float64Array(count);
  }

  /** The squared distance beyond which no row is taken. */
  get reach(): number {
    return this.distances[this.distances.length - 1];
  }

  clear(): void {
    this.distances.fill(Infinity);
  }

  offer(time: number, distance: number): void {
    const { times, distances } = this;
    let place = times.length;
    while (place > 0 && (distance - distances[place - 1] || time - times[place - 1]) < 0) place--;
    if (place === times.length) return;
    times.copyWithin(place + 1, place);
    distances.copyWithin(place + 1, place);
    times[place] = time;
    distances[place] = distance;
  }
}

/**
 * The analogue method (Salcedo-Sanz 2019, section 1.4): the whole field at some time is taken to be as it was at the
 * times of the archive that are most like it at a few points.
 */
export class AnalogueArchive {
  private readonly means: Float64Array;
  /** What analogues drawn at random would add to the squared error of each point's mean. */
  private readonly scatter: readonly number[];
  private readonly rows: readonly Float64Array[];
  private readonly columns: Field;
  private readonly orders = new Map<number, { times: number[]; values: number[] }>();
  private readonly nearest: Nearest;

  /** Every point needs a value at some time. `analogues` is how many times are averaged. */
  constructor(field: Field, analogues: number) {
    this.means = Float64Array.from(field, (values) => mean(finite([...values])));
    this.scatter = field.map((values) => deviation(finite([...values])) ** 2 / analogues);
    this.rows = withoutGaps(rowsByTime(field), this.means);
    this.columns = field.map((_, point) => Float64Array.from(this.rows, (row) => row[point]));
    this.nearest = new Nearest(Math.min(analogues, this.rows.length));
  }

  /** Scores any choice of points by its error over all the values that `later` has (equation 1.6). None gives the mean's. */
  scorer(later: Field): (points: readonly number[]) => Reconstruction {
    const rows = rowsByTime(later);
    const counts = later.map((values) => finite([...values]).length);
    const cells = sum(counts);
    return (points) => {
      const squares = new Float64Array(later.length);
      for (const row of rows) {
        const known = points.filter((point) => !Number.isNaN(row[point]));
        const estimate = known.length > 0 ? this.estimate(row, known) : this.means;
        // The mean can beat a poor analogue, and a point must not gain by being silent.
        const isSilent = known.length === 0 && points.length > 0;
        for (let point = 0; point < row.length; point++) {
          if (Number.isNaN(row[point])) continue;
          squares[point] += (estimate[point] - row[point]) ** 2 + (isSilent ? this.scatter[point] : 0);
        }
      }
      return {
        rmse: Math.sqrt(sum(squares) / cells),
        byPoint: counts.map((count, point) => Math.sqrt(squares[point] / count)),
      };
    };
  }

  private estimate(row: Float64Array, points: readonly number[]): Float64Array {
    const times = this.analoguesOf(row, points);
    if (times.length === 1) return this.rows[times[0]];
    const average = new Float64Array(row.length);
    for (const time of times) {
      for (let point = 0; point < row.length; point++) average[point] += this.rows[time][point] / times.length;
    }
    return average;
  }

  /** Walks both ways through the archive in the order of one point's values, until that point alone is too far off. */
  private analoguesOf(row: Float64Array, points: readonly number[]): Int32Array {
    const { nearest } = this;
    const { times, values } = this.orderOf(points[0]);
    const columns = points.map((point) => this.columns[point]);
    const own = points.map((point) => row[point]);
    const start = firstAtLeast(values, own[0]);
    nearest.clear();
    let reach = Infinity;
    for (const step of [1, -1]) {
      // Exact matches come up earliest first, so no later one can displace them.
      for (let place = step > 0 ? start : start - 1; place >= 0 && place < times.length && reach > 0; place += step) {
        const gap = values[place] - own[0];
        let distance = gap * gap;
        if (distance > reach) break;
        const time = times[place];
        for (let i = 1; i < own.length; i++) {
          const difference = columns[i][time] - own[i];
          distance += difference * difference;
        }
        if (distance > reach) continue;
        nearest.offer(time, distance);
        reach = nearest.reach;
      }
    }
    return nearest.times;
  }

  private orderOf(point: number): { times: number[]; values: number[] } {
    return remember(this.orders, point, () => {
      const column = this.columns[point];
      const times = range(column.length).sort((a, b) => column[a] - column[b]);
      return { times, values: times.map((time) => column[time]) };
    });
  }
}
