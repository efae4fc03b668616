import { correlation, sum } from '../../src/base/numbers.js';
import { DAY, formatDuration, formatTime, HOUR } from '../../src/base/time.js';
import { satellitePeriod, type SatelliteSeries } from '../../src/forecasting/history/satellite-series.js';
import { percent } from '../../src/reporting/words.js';
import { DAYLIGHT } from '../../src/solar/clear-sky.js';
import type { SiteWithSatellite } from '../../src/sources/satellite.js';
import { type StationPeriod, trustedGhi } from '../../src/stations/periods.js';
import { isOverdueByDay } from '../health/measured-feeds.js';

const COMPARED = { span: 30 * DAY, leastHours: 24 };
/** No satellite is further from a sound pyranometer than this over a month. */
const RATIO = { least: 0.7, most: 1.4 };
const LEAST_CORRELATION = 0.5;

interface SatelliteCheck {
  readonly summary: string;
  readonly doubtful: string[];
}

/** Holds a satellite's values up to `now` against the clock and the pyranometer. Undefined if there are none. */
export function checkSatellite(
  site: SiteWithSatellite,
  series: SatelliteSeries,
  hours: readonly StationPeriod[],
  now: number,
): SatelliteCheck | undefined {
  const place = series.ends.findLastIndex((end) => end <= now);
  if (place < 0) return undefined;
  const [first, last] = [series.ends[0], series.ends[place]];
  let summary = `GHI every ${formatDuration(series.steps[place])} from ${formatTime(first)} to ${formatTime(last)}`;
  const doubtful = isOverdueByDay(site, site.satellite, last, now)
    ? [`The satellite's last value is ${formatDuration(now - last)} old.`]
    : [];

  const pairs = hours.flatMap((hour) => {
    const { time: end, clearSky } = hour;
    const period = end > last - COMPARED.span && satellitePeriod(series, { end, step: HOUR, clearSky }, now);
    const isPair = period && period.isWhole && clearSky >= DAYLIGHT && trustedGhi(hour) >= 0;
    return isPair ? { seen: period.index * clearSky, measured: trustedGhi(hour) } : [];
  });
  if (pairs.length < COMPARED.leastHours) return { summary, doubtful };
  const [seen, measured] = [pairs.map((pair) => pair.seen), pairs.map((pair) => pair.measured)];
  const ratio = sum(seen) / sum(measured);
  summary += `; ${percent(ratio)} of the pyranometer's over ${pairs.length} hours`;
  if (ratio < RATIO.least || ratio > RATIO.most || correlation(seen, measured) < LEAST_CORRELATION)
    doubtful.push("The satellite's GHI does not follow the pyranometer's: check its column, unit, timezone and place.");
  return { summary, doubtful };
}
