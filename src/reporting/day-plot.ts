import { groupBy, leastBy } from '../base/collections.js';
import { finite, mean, range, sum } from '../base/numbers.js';
import { DAY, formatDay, HOUR, MINUTE } from '../base/time.js';
import { clearSkyAt } from '../solar/clear-sky.js';
import { type Location, solarDay } from '../solar/position.js';
import type { CheckedSample } from '../stations/checked-sample.js';

const ROWS = 10;
const COLUMN_SPAN = 20 * MINUTE;
const TICK_SPAN = 3 * HOUR;
const MARGIN = 7;
const BLOCKS = ' ▁▂▃▄▅▆▇█';
const CLEAR_SKY = '·';
const CLEAR_SKY_BEHIND = '▒';

const middleOf = ({ start, end }: CheckedSample): number => (start + end) / 2;

/** The day with the most light, beside its clear sky, as lines of text. None if no day has any. */
export function brightDayPlot(samples: readonly CheckedSample[], place: Location): string[] {
  const measured = samples.filter(({ ghi }) => !Number.isNaN(ghi));
  const days = [...groupBy(measured, (sample) => solarDay(place.longitude, middleOf(sample)))];
  if (!measured.some(({ ghi }) => ghi > 0)) return [];
  // A frozen sensor would shine all night.
  const lightOf = (day: readonly CheckedSample[]): number =>
    sum(day.map(({ ghi, step, light }) => (light.spellAt < Infinity ? 0 : Math.max(0, ghi) * (step || 1))));
  const [date, day] = leastBy(days, ([, members]) => -lightOf(members));

  const midnight = Math.round((date * DAY - (place.longitude / 15) * HOUR) / HOUR) * HOUR;
  const columns = range(DAY / COLUMN_SPAN).map((i) => {
    const from = midnight + i * COLUMN_SPAN;
    const to = from + COLUMN_SPAN;
    const within = day.filter((sample) => {
      const reach = (sample.step || 0) / 2;
      const centre = (from + to) / 2;
      return Math.abs(middleOf(sample) - centre) <= Math.max(reach, COLUMN_SPAN / 2);
    });
    return { from, value: mean(within.map(({ ghi }) => ghi)), clear: clearSkyAt(place, (from + to) / 2) };
  });
  const top = Math.max(...finite(columns.flatMap(({ value, clear }) => [value, clear])), 1);

  const rows = range(ROWS).map((fromTop) => {
    const row = ROWS - 1 - fromTop;
    const cells = columns.map(({ value, clear }) => {
      const fill = Math.min(1, Math.max(0, ((value || 0) / top) * ROWS - row));
      const block = BLOCKS[Math.round(fill * (BLOCKS.length - 1))];
      const isCurve = clear > 0 && Math.ceil((clear / top) * ROWS) - 1 === row;
      if (!isCurve) return block;
      if (block === ' ') return CLEAR_SKY;
      return (value / top) * ROWS > row + 1.5 ? CLEAR_SKY_BEHIND : block;
    });
    const scale = fromTop % (ROWS / 2) === 0 ? String(Math.round((top * (row + 1)) / ROWS)) : '';
    return `${scale.padStart(MARGIN - 1)}│${cells.join('')}`.trimEnd();
  });
  const ticks = columns.map(({ from }) => from).filter((from) => (from - midnight) % TICK_SPAN === 0);
  const hours = ticks.map((time) =>
    new Date(time)
      .toISOString()
      .slice(11, 16)
      .padEnd(TICK_SPAN / COLUMN_SPAN),
  );
  return [
    `Brightest day, ${formatDay(date * DAY)}, in W/m² by UTC:  █ measured  ${CLEAR_SKY}${CLEAR_SKY_BEHIND} clear sky`,
    ...rows,
    `${'0'.padStart(MARGIN - 1)}└${columns.map(({ from }) => (ticks.includes(from) ? '┬' : '─')).join('')}`,
    `${' '.repeat(MARGIN - 2)}${hours.join('')}`.trimEnd(),
  ];
}
