/** Nearly five years of the finest step. A stamp that is centuries off must not fill the memory. */
const MOST_WITHIN = 500_000;

/** A value for each period of a grid, by the period's end. Lookups are most of training's time, and a Map's are slow. */
export class ByPeriod<T> {
  private readonly within: (T | undefined)[];
  private readonly beyond = new Map<number, T>();
  private readonly first: number;

  /** Any period can be kept, but those from the first to the last of `times` are quick. */
  constructor(
    private readonly step: number,
    times: readonly number[],
  ) {
    this.first = times.at(0) ?? 0;
    const count = Math.floor(((times.at(-1) ?? 0) - this.first) / step) + 1;
    this.within = new Array<T | undefined>(Math.min(count, MOST_WITHIN)).fill(undefined);
  }

  get(end: number): T | undefined {
    const place = this.placeOf(end);
    return place < 0 ? this.beyond.get(end) : this.within[place];
  }

  set(end: number, value: T): T {
    const place = this.placeOf(end);
    if (place < 0) this.beyond.set(end, value);
    else this.within[place] = value;
    return value;
  }

  private placeOf(end: number): number {
    const exact = (end - this.first) / this.step;
    const place = exact | 0;
    return place === exact && place < this.within.length ? place : -1;
  }
}
