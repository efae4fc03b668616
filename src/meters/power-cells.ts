import { CELL, type SkyCells } from '../stations/sky-cells.js';
import { SKY } from '../stations/values/counter.js';
import type { PowerSpan } from './power-spans.js';

/** Power in each cell of a `SkyCells`, with what `PowerTiming` says of it. Devices are summed in these. */
export class PowerCells {
  /** NaN where it is not known. */
  readonly kw: Float64Array;
  /** The longest step among the readings in a cell, or 0 if there is none. */
  readonly step: Float64Array;
  readonly knownAt: Float64Array;
  readonly retractedAt: Float64Array;
  readonly extentFrom: Float64Array;
  readonly extentTo: Float64Array;

  constructor(length: number, kw: number) {
    const filled = (value: number): Float64Array => new Float64Array(length).fill(value);
    this.kw = filled(kw);
    this.step = filled(0);
    this.knownAt = filled(-Infinity);
    this.retractedAt = filled(Infinity);
    this.extentFrom = filled(Infinity);
    this.extentTo = filled(-Infinity);
  }

  private restrict(cell: number, step: number, knownAt: number, retractedAt: number, from: number, to: number): void {
    if (step > this.step[cell]) this.step[cell] = step;
    if (knownAt > this.knownAt[cell]) this.knownAt[cell] = knownAt;
    if (retractedAt < this.retractedAt[cell]) this.retractedAt[cell] = retractedAt;
    if (from < this.extentFrom[cell]) this.extentFrom[cell] = from;
    if (to > this.extentTo[cell]) this.extentTo[cell] = to;
  }

  restrictBy(cell: number, { step, knownAt = -Infinity, retractedAt = Infinity, extent }: PowerSpan): void {
    this.restrict(cell, step, knownAt, retractedAt, extent?.from ?? Infinity, extent?.to ?? -Infinity);
  }

  add(cell: number, part: PowerCells): void {
    this.kw[cell] += part.kw[cell];
    const { step, knownAt, retractedAt, extentFrom, extentTo } = part;
    this.restrict(cell, step[cell], knownAt[cell], retractedAt[cell], extentFrom[cell], extentTo[cell]);
  }
}

/** Of a cell: a few lost readings of a fast logger do no harm. */
const LEAST_COVER = 0.75;
/** Keeps the shares of a span in the dark finite. W/m². */
const FAINT = 1;

/** A mean that straddles the grid is shared along the clear-sky curve. */
function brightnessIn({ start, end, step, extent }: PowerSpan, sky: SkyCells): ((cell: number) => number) | undefined {
  if (step <= CELL || extent || (start % step === 0 && end - start === step)) return undefined;
  let light = 0;
  sky.forEach(start, end, (cell, shared) => (light += (sky.clear[cell] + FAINT) * shared));
  return (cell) => ((sky.clear[cell] + FAINT) * (end - start)) / light;
}

/** An inverter wakes and goes to sleep under less clear sky than this, in W/m², and with less than this share of its power. */
const SLEEP = { sky: 150, share: 0.025 };

/** Where rows end at dusk or begin at dawn with hardly any power, there was none in the twilight beyond them. */
function fillTwilight(cells: PowerCells, { clear, from }: SkyCells, capacityKw: number): void {
  const { kw, step, knownAt } = cells;
  for (let edge = 0; edge < kw.length; edge++) {
    if (step[edge] === 0 || !(kw[edge] <= SLEEP.share * capacityKw)) continue;
    for (const way of [-1, 1]) {
      let cell = edge + way;
      while (step[cell] === 0 && clear[cell] >= SKY.dark && clear[cell] < SLEEP.sky) cell += way;
      if (!(clear[cell] < SKY.dark) || step[cell] !== 0) continue;
      for (let each = edge + way; each !== cell; each += way) {
        kw[each] = 0;
        knownAt[each] = way > 0 ? from + (cell + 1) * CELL : knownAt[edge];
      }
    }
  }
}

/** One device's power. `capacityKw` is roughly its share of the plant's. */
export function deviceCells(spans: readonly PowerSpan[], sky: SkyCells, capacityKw: number): PowerCells {
  const cells = new PowerCells(sky.clear.length, 0);
  const covered = new Float64Array(sky.clear.length);
  for (const span of spans) {
    if (!(span.end > span.start)) continue;
    const brightness = brightnessIn(span, sky);
    sky.forEach(span.start, span.end, (cell, shared) => {
      if (Number.isNaN(span.kw)) return void (cells.step[cell] ||= span.step);
      cells.kw[cell] += span.kw * shared * (brightness?.(cell) ?? 1);
      covered[cell] += shared;
      cells.restrictBy(cell, span);
    });
  }
  covered.forEach((time, cell) => (cells.kw[cell] = time >= LEAST_COVER * CELL ? cells.kw[cell] / time : NaN));
  fillTwilight(cells, sky, capacityKw);
  return cells;
}
