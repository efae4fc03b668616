import { groupBy, unique } from '../../src/base/collections.js';
import { InputError } from '../../src/base/errors.js';
import { DAY, formatDuration, formatTime, HOUR } from '../../src/base/time.js';
import { hasStation, type Site } from '../../src/config/config.js';
import { aboutFeed, type NwpFeed } from '../../src/config/nwp.js';
import { diagnosis, DIAGNOSIS_SPAN } from '../../src/diagnosis/diagnosis.js';
import type { AvailableFrame } from '../../src/forecasting/history/packed-run.js';
import type { Limit } from '../../src/solar/plant-limits.js';
import { LEAST_DAYS } from '../../src/forecasting/training/examples.js';
import { creditsOf, creditWords } from '../../src/reporting/credits.js';
import { formatWords, hoursWords, placeWords, plantWords, runsWords } from '../../src/reporting/understanding.js';
import { listFeed } from '../../src/sources/feed.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { readStationFile } from '../../src/sources/station-files.js';
import type { StationPeriod } from '../../src/stations/periods.js';
import { describeWarning, siteWarnings, type Warning } from '../../src/stations/warnings.js';
import type { Context } from '../stage.js';
import { checkLimits } from './check-limits.js';

export interface SiteCheck {
  readonly id: string;
  /** What reefcast made of the config and the files, by topic. */
  readonly understood: Record<string, string>;
  /** Each limit of the availability file, in words. */
  readonly limits: string[];
  readonly wrong: string[];
  readonly doubtful: string[];
}

type Clock = Pick<Context, 'now' | 'replay'>;

/** The warnings that a diagnosis gives in its own words. */
const DIAGNOSED: readonly Warning['kind'][] = ['shift', 'position', 'unit'];

/** Notes on a file that cost only a few rows, or that the diagnosis weighs. */
const SLIGHT = /: (skipped \d+ unreadable|\d+ repeated time|line \d+ is unfinished|has no values in column)/;

/** How the station's newest file is read. What is wrong with a file is reported with the rest of the feed. */
async function stationFormat(site: Site, now: number, downloads: string): Promise<string | undefined> {
  if (!hasStation(site)) return undefined;
  const newest = (await listFeed(site.station, now - DAY, now, downloads)).files.at(-1);
  const detected = newest && (await readStationFile(newest, site)).detected;
  return detected && formatWords(detected);
}

function checkStation(
  check: SiteCheck,
  site: Site,
  hours: readonly StationPeriod[],
  limits: readonly Limit[],
  now: number,
): void {
  const findings = diagnosis(site, hours, limits);
  for (const { verdict, message } of findings) check[verdict].push(message);
  if (hours.length === 0) return void check.wrong.push(`The station has no measurement up to ${formatTime(now)}.`);
  check.understood.measured = hoursWords(hours);
  const { time: end, sampling } = hours[hours.length - 1];
  if (sampling.step > site.step)
    check.wrong.push(
      `The station samples every ${formatDuration(sampling.step)}, too seldom for a step of ${formatDuration(site.step)}.`,
    );

  // The hour that is going on ends in the future.
  if (
    end > now + HOUR &&
    hours.some(({ time, raw, powerKw }) => time > now + HOUR && !Number.isNaN(site.measuresGhi ? raw : powerKw))
  )
    check.wrong.push(`The station has measurements from the future (${formatTime(end)}): check station.timezone.`);
  if (now - end > (site.station?.staleAfter ?? Infinity))
    check.doubtful.push(`The station's last measurement is ${formatDuration(now - end)} old.`);
  const needed = LEAST_DAYS * DAY + site.model.holdout;
  if (end - hours[0].time < needed)
    check.doubtful.push(
      `There are under ${formatDuration(needed)} of measurements: too few for a model, or for all these checks.`,
    );

  const displaced = findings.some(({ kind }) => kind === 'wrong_position' || kind === 'wrong_clock');
  const repeats = ({ kind, to }: Warning): boolean =>
    DIAGNOSED.includes(kind) && to > end - DIAGNOSIS_SPAN && findings.length > 0;
  // Under a wrong clock or place, a sound sensor looks faulty.
  const warnings = siteWarnings(hours, site).filter((each) => !repeats(each) && (!displaced || each.kind === 'frozen'));
  check.doubtful.push(...warnings.toReversed().map(describeWarning));
}

function checkWeather(check: SiteCheck, feed: NwpFeed, frames: readonly AvailableFrame[], now: number): void {
  const trial = feed.public ? `a trial of ${feed.public.title} gave ` : '';
  if (frames.length > 0) check.understood[`weather ${feed.name}`.trim()] = trial + runsWords(frames);
  const radiant = frames.filter(({ values }) => 'SWDOWN' in values);
  if (radiant.length === 0)
    return void check.wrong.push(aboutFeed(feed, 'No weather run has solar radiation (SWDOWN).'));
  const newest = radiant.reduce((time, { initTime }) => Math.max(time, initTime), -Infinity);
  if (now - newest > feed.staleAfter)
    check.doubtful.push(aboutFeed(feed, `The newest weather run started ${formatDuration(now - newest)} ago.`));
}

/** Reads a site's feeds with no database. Files behind a URL are fetched into `downloads`, as far back as ingest would. */
export async function checkSite(site: Site, { now, replay }: Clock, downloads: string): Promise<SiteCheck> {
  const { summary, ...ofLimits } = checkLimits(site, now);
  const check: SiteCheck = { id: site.id, understood: { place: placeWords(site) }, ...ofLimits };
  const format = await stationFormat(site, now, downloads);
  if (format) check.understood.station = format;

  const fetched = [site.station ?? [], site.meters, site.feeds].flat().filter(({ url }) => url !== undefined);
  const from = now - Math.max(0, ...fetched.map(({ http }) => http.lookback));
  const data = await readFeeds(site, from, now, downloads, { kind: 'trial', replay }).catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
    if (!check.wrong.includes(error.message)) check.wrong.push(error.message);
  });
  const hours = data?.hours.filter(({ time }) => !replay || time <= now) ?? [];
  if (data) {
    if (site.station || site.meters.length > 0) checkStation(check, site, hours, data.limits, now);
    // A feed that gave nothing is among the problems, with its cause.
    const framesByFeed = groupBy(data.frames, ({ feed = '' }) => feed);
    for (const feed of site.feeds) {
      const frames = framesByFeed.get(feed.name)?.filter(({ availableAt }) => !replay || availableAt <= now);
      if (frames) checkWeather(check, feed, frames, now);
    }
    for (const problem of unique(data.problems)) check[SLIGHT.test(problem) ? 'doubtful' : 'wrong'].push(problem);
  }
  if (site.plant) check.understood.plant = plantWords(site.plant, hours);
  const credits = creditsOf([site]);
  if (credits.length > 0) check.understood.credit = credits.map(creditWords).join(' ');
  if (summary) check.understood.limits = summary;
  return check;
}
