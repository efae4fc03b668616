import { remember } from '../base/collections.js';
import { DAY, formatDay } from '../base/time.js';
import { localDay, spanOfDay } from '../forecasting/local-days.js';
import { type Span, sunSpans } from '../solar/daylight.js';
import type { Location } from '../solar/position.js';

/** A local day: 23 or 25 hours long when the clocks change. */
export interface LocalDay extends Span {
  /** YYYY-MM-DD. */
  readonly date: string;
}

export const shiftDate = (date: string, days: number): string => formatDay(Date.parse(date) + days * DAY);

export const dayOn = (timezone: string, date: string): LocalDay => ({ date, ...spanOfDay(timezone, date) });

/** The day `shift` days from now in a zone. */
export type Calendar = (timezone: string, shift?: number) => LocalDay;

/** Zones are slow to ask, and a fleet has few. */
export function calendarAt(now: number): Calendar {
  const days = new Map<string, LocalDay>();
  const dates = new Map<string, string>();
  const today = (timezone: string): string => remember(dates, timezone, () => localDay(timezone, now));
  return (timezone, shift = 0) =>
    remember(days, `${timezone} ${shift}`, () => dayOn(timezone, shiftDate(today(timezone), shift)));
}

/** Whether the sun has set for the day at all of these places, so that the coming day is tomorrow. */
export const hasSunSet = (places: readonly Location[], today: Span, now: number): boolean =>
  places.every((place) => sunSpans(place, { from: now, to: today.to }).length === 0);

/** Of consecutive days. There must be one. */
export const spanOfDays = (days: readonly Span[]): Span => ({ from: days[0].from, to: days[days.length - 1].to });
