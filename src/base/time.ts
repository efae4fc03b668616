import { round } from './numbers.js';

// Every time in reefcast is milliseconds since 1970, UTC.
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const floorTo = (time: number, step: number): number => Math.floor(time / step) * step;
export const ceilTo = (time: number, step: number): number => Math.ceil(time / step) * step;
export const roundTo = (time: number, step: number): number => Math.round(time / step) * step;

export const formatTime = (time: number): string => new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');
export const formatDay = (time: number): string => formatTime(time).slice(0, 10);

/** NaN for a date that does not exist, where `Date.UTC` would roll over into the next month. */
export function utcDate(year: number, month: number, day: number): number {
  const time = Date.UTC(year, month - 1, day);
  return month >= 1 && month <= 12 && year >= 100 && new Date(time).getUTCDate() === day ? time : NaN;
}

export function formatDuration(duration: number): string {
  const rounded = (unit: number): number => round(duration / unit, 1);
  if (duration < MINUTE) return `${rounded(SECOND)} s`;
  if (duration < HOUR) return `${rounded(MINUTE)} min`;
  return duration < 2 * DAY ? `${rounded(HOUR)} h` : `${Math.round(duration / DAY)} days`;
}

/** `from`, `from + step`, … up to and including `to`. */
export function timesBetween(from: number, to: number, step: number): number[] {
  const times: number[] = [];
  for (let i = 0; from + i * step <= to; i++) times.push(from + i * step);
  return times;
}
