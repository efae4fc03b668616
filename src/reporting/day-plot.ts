import { groupBy, leastBy } from '../base/collections.js';
import { clamp, finite, mean, range, round, sum } from '../base/numbers.js';
import { DAY, formatDay, HOUR, MINUTE } from '../base/time.js';
import { clearSkyAt } from '../solar/clear-sky.js';
import { type Location, solarDay } from '../solar/position.js';
import type { CheckedSample, Instrument } from '../stations/checked-sample.js';
import { localTime } from './local-time.js';

const ROWS = 10;
const COLUMN_SPAN = 20 * MINUTE;
const TICK_SPAN = 3 * HOUR;
const MARGIN = 7;
const DEGREES_A_DAY = 360;
/** Under this, the scale has a decimal. */
const FEW = 20;
const BLOCKS = ' ▁▂▃▄▅▆▇█';
const CLEAR_SKY = '·';
const CLEAR_SKY_BEHIND = '▒';
/** Where a bar rises this many rows over the foot of the clear sky's row, the curve is drawn through it. */
const HIDING_ROWS = 1.5;

const middleOf = ({ start, end }: CheckedSample): number => (start + end) / 2;

interface Column {
  readonly from: number;
  /** NaN where nothing was measured. */
  readonly value: number;
  readonly clear: number;
}

/** What is plotted, beside its value under a clear sky. */
interface Plotted {
  readonly instrument: Instrument;
  readonly unit: string;
  readonly clearAt: (time: number) => number;
}

/** A frozen sensor would shine all night, so it counts for nothing. */
const lightOf = (day: readonly CheckedSample[], instrument: Instrument): number =>
  sum(
    day.map(({ step, [instrument]: { value, spellAt } }) =>
      spellAt < Infinity ? 0 : Math.max(0, value) * (step || 1),
    ),
  );

function columnAt(from: number, day: readonly CheckedSample[], { instrument, clearAt }: Plotted): Column {
  const centre = from + COLUMN_SPAN / 2;
  const within = day.filter(
    (sample) => Math.abs(middleOf(sample) - centre) <= Math.max(sample.step || 0, COLUMN_SPAN) / 2,
  );
  return { from, value: mean(within.map((sample) => sample[instrument].value)), clear: clearAt(centre) };
}

/** Rows count up from 0, and `top` is the value that fills them all. */
function markAt({ value, clear }: Column, row: number, top: number): string {
  const above = ((value || 0) / top) * ROWS - row;
  const block = BLOCKS[Math.round(clamp(above, 0, 1) * (BLOCKS.length - 1))];
  const isOnCurve = clear > 0 && Math.ceil((clear / top) * ROWS) - 1 === row;
  if (!isOnCurve) return block;
  if (block === ' ') return CLEAR_SKY;
  return above > HIDING_ROWS ? CLEAR_SKY_BEHIND : block;
}

function axisLines(columns: readonly Column[]): string[] {
  const perTick = TICK_SPAN / COLUMN_SPAN;
  const { clock } = localTime('UTC');
  const ticks = columns.map((_, i) => (i % perTick === 0 ? '┬' : '─'));
  const hours = columns.filter((_, i) => i % perTick === 0).map(({ from }) => clock(from).padEnd(perTick));
  return [`${'0'.padStart(MARGIN - 1)}└${ticks.join('')}`, `${' '.repeat(MARGIN - 2)}${hours.join('')}`.trimEnd()];
}

/** The day with the most light, beside its clear sky, as lines of text. None if no day has any. */
export function brightDayPlot(
  samples: readonly CheckedSample[],
  place: Location,
  plotted: Plotted = { instrument: 'irradiance', unit: 'W/m²', clearAt: (time) => clearSkyAt(place, time) },
): string[] {
  const { instrument, unit } = plotted;
  const measured = samples.filter((sample) => !Number.isNaN(sample[instrument].value));
  if (!measured.some((sample) => sample[instrument].value > 0)) return [];
  const days = [...groupBy(measured, (sample) => solarDay(place.longitude, middleOf(sample)))];
  const [date, day] = leastBy(days, ([, members]) => -lightOf(members, instrument));

  const midnight = Math.round(((date - place.longitude / DEGREES_A_DAY) * DAY) / HOUR) * HOUR;
  const columns = range(DAY / COLUMN_SPAN).map((i) => columnAt(midnight + i * COLUMN_SPAN, day, plotted));
  const top = Math.max(...finite(columns.flatMap(({ value, clear }) => [value, clear])));
  const rows = range(ROWS).map((fromTop) => {
    const row = ROWS - 1 - fromTop;
    const scale = fromTop % (ROWS / 2) === 0 ? String(round((top * (row + 1)) / ROWS, top < FEW ? 1 : 0)) : '';
    return `${scale.padStart(MARGIN - 1)}│${columns.map((column) => markAt(column, row, top)).join('')}`.trimEnd();
  });
  return [
    `Brightest day, ${formatDay(date * DAY)}, in ${unit} by UTC:  █ measured  ${CLEAR_SKY}${CLEAR_SKY_BEHIND} clear sky`,
    ...rows,
    ...axisLines(columns),
  ];
}
