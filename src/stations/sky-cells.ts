import { ceilTo, floorTo, MINUTE } from '../base/time.js';
import { clearSkyAt } from '../solar/clear-sky.js';
import type { Location } from '../solar/position.js';
import type { TimeInLight } from './values/counter.js';

/** Every step that a site can have is a multiple of it. */
export const CELL = 5 * MINUTE;

/** The clear sky at the middle of each cell of a span. A hundred inverters ask for the same ones. */
export class SkyCells {
  readonly from: number;
  readonly clear: Float64Array;

  constructor(location: Location, from: number, to: number) {
    this.from = floorTo(from, CELL);
    const length = Math.max(0, (ceilTo(to, CELL) - this.from) / CELL);
    this.clear = Float64Array.from({ length }, (_, i) => clearSkyAt(location, this.startOf(i) + CELL / 2));
  }

  startOf(cell: number): number {
    return this.from + cell * CELL;
  }

  /** Calls `visit` with each cell that a span touches, and the time that they share. */
  forEach(from: number, to: number, visit: (cell: number, shared: number) => void): void {
    const last = Math.min(this.clear.length, Math.ceil((to - this.from) / CELL));
    for (let cell = Math.max(0, Math.floor((from - this.from) / CELL)); cell < last; cell++)
      visit(cell, Math.min(to, this.startOf(cell + 1)) - Math.max(from, this.startOf(cell)));
  }

  readonly timeInLight: TimeInLight = (from, to, least) => {
    let dark = 0;
    this.forEach(from, to, (cell, shared) => {
      if (this.clear[cell] < least) dark += shared;
    });
    return Math.max(0, to - from) - dark;
  };
}
