import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { groupBy, unique } from '../../base/collections.js';
import { digest } from '../../base/digest.js';
import { inFile, InputError, isCacheMiss } from '../../base/errors.js';
import { publicName } from '../../base/public-name.js';
import { DAY, floorTo, formatDay, formatTime, HOUR, MINUTE, timesBetween } from '../../base/time.js';
import type { SatelliteFeed } from '../../config/satellite.js';
import type { Frame } from '../../nwp/frame.js';
import { readOpenMeteo } from '../../nwp/formats/open-meteo.js';
import { sunSpans } from '../../solar/daylight.js';
import type { Location } from '../../solar/position.js';
import type { Listing } from '../feed.js';
import { describeFile } from '../files.js';
import { Postponed } from './call-budget.js';
import { callOpenMeteo, NO_PLACE, serverUrlOf } from './open-meteo-client.js';
import type { Occasion } from './provider.js';

const ANY_SATELLITE = 'satellite_radiation_seamless';
/** No satellite has a new image more often. */
const EVERY = 10 * MINUTE;
/** All but its archive of 30-minute values is in by then. */
const LONGEST_DELAY = 3 * HOUR;
/** A day that was asked for this long after its end is not asked for again. */
const SETTLING = 2 * DAY;
const DAYS_AT_ONCE = 84;
/** A longer span counts as several calls. */
const DAYS_OF_A_CALL = 14;

const stateSchema = z.object({ askedAt: z.number(), settled: z.array(z.number()), failure: z.string().optional() });
type State = z.infer<typeof stateSchema>;

async function readText(path: string): Promise<string | undefined> {
  try {
    return await readFile(path, 'utf8');
  } catch (error) {
    if (!isCacheMiss(error)) throw error;
    return undefined;
  }
}

/** An unchanged file keeps its time, so that it is not read again. */
async function replaceText(path: string, text: string): Promise<void> {
  if ((await readText(path)) === text) return;
  const partial = `${path}.${randomUUID()}.part`;
  await writeFile(partial, text);
  await rename(partial, path);
}

async function readState(path: string): Promise<State> {
  const fresh = { askedAt: -Infinity, settled: [] };
  try {
    return stateSchema.safeParse(JSON.parse(await readFile(path, 'utf8'))).data ?? fresh;
  } catch (error) {
    if (!isCacheMiss(error)) throw error;
    return fresh;
  }
}

const hostOf = (feed: SatelliteFeed): string => publicName(serverUrlOf(feed, 'satellite-api'));

/** Each value is the mean of the step before its time. */
async function fetchDays(
  feed: SatelliteFeed,
  { latitude, longitude }: Location,
  occasion: Occasion,
  days: readonly number[],
): Promise<readonly Frame[]> {
  const [first, last] = [days[0], days[days.length - 1]];
  const query = [
    `latitude=${latitude.toFixed(4)}&longitude=${longitude.toFixed(4)}`,
    `hourly=shortwave_radiation&temporal_resolution=native&models=${feed.model ?? ANY_SATELLITE}`,
    `start_date=${formatDay(first)}&end_date=${formatDay(last)}&timeformat=unixtime`,
    ...(feed.http.tokenEnv ? ['apikey={token}'] : []),
  ];
  const calls = Math.ceil(((last - first) / DAY + 1) / DAYS_OF_A_CALL);
  try {
    const text = await callOpenMeteo(feed, occasion, 'satellite-api', `/v1/archive?${query.join('&')}`, calls);
    return inFile(hostOf(feed), () => readOpenMeteo(text)).at(0)?.frames ?? [];
  } catch (error) {
    if (error instanceof InputError && NO_PLACE.test(error.message)) return [];
    throw error;
  }
}

/** Whether the server may have something that it had not when it was last asked. */
function mayHaveNews(feed: SatelliteFeed, site: Location, { askedAt, failure }: State, now: number): boolean {
  if (now < askedAt) return true;
  // An ingest's time wanders by seconds.
  if (now - askedAt < (feed.http.every ?? EVERY) - MINUTE / 2) return false;
  const from = Math.max(askedAt - LONGEST_DELAY, now - SETTLING);
  return failure !== undefined || sunSpans(site, { from, to: now }).length > 0;
}

/** Brings a site's copy of the satellite's GHI up to date, as a CSV file for each UTC day from `from` to `occasion.now`. */
export async function listOpenMeteoSatellite(
  feed: SatelliteFeed,
  site: Location,
  from: number,
  occasion: Occasion,
): Promise<Listing> {
  const { now, downloads, purpose } = occasion;
  const { latitude, longitude } = site;
  const folder = join(downloads, `satellite-${digest([hostOf(feed), feed.model, latitude, longitude])}`);
  const [statePath, pathOf] = [join(folder, 'state.json'), (day: number) => join(folder, `${formatDay(day)}.csv`)];
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const state = await readState(statePath);
  const days = timesBetween(floorTo(from, DAY), now, DAY);
  const isOver = (day: number): boolean => day + DAY + SETTLING <= now;
  const open = days.filter((day) => !state.settled.includes(day));

  // A backtest must not make do with what a live ingest has asked for.
  if (open.length > 0 && (purpose === 'archive' || mayHaveNews(feed, site, state, now))) {
    let failure: string | undefined;
    const settled = [...state.settled];
    try {
      const spans = groupBy(open, (day) => Math.floor((open[open.length - 1] - day) / DAY / DAYS_AT_ONCE));
      for (const some of [...spans.values()].reverse()) {
        const frames = await fetchDays(feed, site, occasion, some);
        const given = frames.filter(({ validTime, values }) => validTime <= now && 'SWDOWN' in values);
        for (const [day, rows] of groupBy(given, ({ validTime }) => floorTo(validTime, DAY))) {
          const lines = rows.map(({ validTime, values }) => `${formatTime(validTime)},${values.SWDOWN}\n`);
          if (some.includes(day)) await replaceText(pathOf(day), `time,ghi\n${lines.join('')}`);
        }
        settled.push(...some.filter(isOver));
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // Live, a limit on calls only makes the data late.
      if (!(error instanceof Postponed && purpose === 'satellite' && state.askedAt > 0)) failure = error.message;
    }
    Object.assign(state, { askedAt: now, settled: unique(settled), failure });
    await replaceText(statePath, JSON.stringify(state));
  }

  const files = days.flatMap((day) => describeFile(pathOf(day), `${hostOf(feed)} ${formatDay(day)}`) ?? []);
  const uncovered =
    `${hostOf(feed)}: has no satellite values for ${latitude}, ${longitude} from ${formatDay(from)} to ${formatDay(now)}; ` +
    'its satellites cover neither North America nor the poles';
  const failure = state.failure ?? (files.length === 0 ? uncovered : undefined);
  return { files, failures: failure === undefined ? [] : [failure] };
}
