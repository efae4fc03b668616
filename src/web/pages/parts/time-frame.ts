import { round } from '../../../base/numbers.js';
import { ceilTo, MINUTE, timesBetween } from '../../../base/time.js';
import { localTime } from '../../../reporting/local-time.js';
import type { Span } from '../../../solar/daylight.js';
import type { ChartExtent, ChartSpec } from '../../chart-spec.js';
import { type Html, html } from '../../html.js';
import type { DisplayUnit } from '../../units.js';

/** Every zone is a whole number of these from UTC. */
const ZONE_GRAIN = 15 * MINUTE;

/** A line needs more digits than its readout, or it would be drawn in stairs. */
const DRAWN_DIGITS = 3;

/** An axis of power reaches at least this share of the capacity, so that a dull day looks dull. */
export const LEAST_TOP = 0.5;

interface TimeFrame {
  readonly spec: Pick<ChartSpec, 'unit' | 'digits' | 'xTitle' | 'x' | 'now' | 'time' | 'fromZero'>;
  readonly extentOf: (span: Span) => ChartExtent;
  /** In the chart's unit, and a little finer than it is read out. */
  readonly scaled: (value: number) => number;
}

interface Periods {
  readonly ends: readonly number[];
  readonly step: number;
  readonly timezone: string;
}

/** What all charts over time have in common. */
export function timeFrame(
  { ends, step, timezone }: Periods,
  unit: DisplayUnit,
  first: { wide: Span; narrow: Span },
  now: number,
): TimeFrame {
  const { clock, span, weekday } = localTime(timezone);
  const origin = ends[0] - step / 2;
  const placeOf = (time: number): number => (time - origin) / step;
  const extentOf = ({ from, to }: Span): ChartExtent => ({ from: placeOf(from), to: placeOf(to) });
  const start = ends[0] - step;
  const end = ends[ends.length - 1];
  const hours = timesBetween(ceilTo(start, ZONE_GRAIN), end, ZONE_GRAIN)
    .filter((time) => clock(time).endsWith(':00'))
    .map((time) => {
      const hour = Number(clock(time).slice(0, 2));
      // Where the clocks change at midnight, a day may begin at one.
      const isNewDay = weekday(time) !== weekday(time - 1);
      return isNewDay ? ([placeOf(time), 0, weekday(time)] as const) : ([placeOf(time), hour] as const);
    });
  return {
    extentOf,
    scaled: (value) => round(value / unit.size, unit.digits + DRAWN_DIGITS),
    spec: {
      unit: unit.name,
      digits: unit.digits,
      xTitle: '',
      x: ends.map((time) => `${weekday(time - step / 2)}, ${span(time, step)}`),
      now: now >= start && now <= end ? placeOf(now) : undefined,
      time: { origin, step, hours, wide: extentOf(first.wide), narrow: extentOf(first.narrow) },
      fromZero: true,
    },
  };
}

const MOVES = { earlier: ['‹', 'Earlier'], out: ['−', 'Zoom out'], in: ['+', 'Zoom in'], later: ['›', 'Later'] };

export function zoomButtons({ extentOf }: TimeFrame, views: Readonly<Record<string, Span>>): Html {
  const named = Object.entries(views).map(([label, span]) => {
    const { from, to } = extentOf(span);
    return html`<button type="button" data-from="${from}" data-to="${to}">${label}</button>`;
  });
  const moves = Object.entries(MOVES).map(
    ([move, [sign, label]]) =>
      html`<button type="button" data-move="${move}" aria-label="${label}" title="${label}">${sign}</button>`,
  );
  return html`<div class="choices" role="group" aria-label="Zoom"><span>${named}</span><span>${moves}</span></div>`;
}
