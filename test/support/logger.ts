import { DateTime } from 'luxon';
import { DAY, MINUTE, timesBetween } from '../../src/base/time.js';
import { clearSkyAt } from '../../src/solar/clear-sky.js';
import { readStation } from '../../src/stations/read-station.js';

export const TOLEDO = { latitude: 39.88, longitude: -4.05, elevation: 0 };
export const DENVER = { latitude: 39.74, longitude: -105.18, elevation: 0 };
export const JUNE = Date.UTC(2024, 5, 14);

/** Generated periods, each with its mean GHI under `sky`, a share of clear sky. */
export function periods({ place = TOLEDO, from = JUNE, to = from + DAY, step = 30 * MINUTE, sky = () => 1 } = {}) {
  return timesBetween(from + step, to, step).map((end) => {
    const ghi = clearSkyAt(place, end - step / 2) * sky(end);
    return { start: end - step, end, ghi: Math.round(ghi * 10) / 10 };
  });
}

export const clock = (time, format = "yyyy-MM-dd'T'HH:mm'Z'", zone = 'UTC') =>
  DateTime.fromMillis(time, { zone, locale: 'en-US' }).toFormat(format);

export const fileOf = (header, rows, row) => `${[header, ...rows.map(row)].join('\n')}\n`;

export const readAt = (text, settings = {}, known = {}) => readStation(text, settings, { place: TOLEDO, ...known });

/** The periods that a reading gives wrongly or not at all. */
export function misread({ samples, detected: { step } }, rows, tolerance = 0.06) {
  const byEnd = new Map(samples.map(({ time, label, ghi }) => [label === 'start' ? time + step : time, ghi]));
  const wrong = rows.filter(({ end, ghi }) => !(Math.abs(byEnd.get(end) - ghi) <= tolerance));
  return wrong.map(({ end, ghi }) => `${clock(end)}: ${byEnd.get(end)} for ${ghi}`);
}
