import { remember } from '../base/collections.js';
import { inFile, InputError } from '../base/errors.js';
import { HOUR } from '../base/time.js';
import type { Limit } from '../forecasting/history/limits.js';
import type { Site } from '../config/config.js';
import type { AvailableFrame } from '../forecasting/history/packed-run.js';
import { settler } from '../nwp/formats/wrfout/run-start.js';
import { extentOf, type Giver, withoutRivalRuns } from '../nwp/rival-runs.js';
import { hourlyMeans, periodMeans, type StationPeriod } from '../stations/periods.js';
import { checkSamples } from '../stations/quality.js';
import { replaces, type Sample } from '../stations/sample.js';
import { readAvailability } from './availability.js';
import { type Feed, listFeed, placeOf } from './feed.js';
import { joinProblems, type SourceFile } from './files.js';
import { chooseDomain, readNwpFile, replayAvailability, type Survey, surveyOf } from './nwp-files.js';
import { readStationFile } from './station-files.js';

export interface SiteData {
  readonly hours: readonly StationPeriod[];
  readonly steps: readonly StationPeriod[];
  readonly limits: readonly Limit[];
  readonly frames: readonly AvailableFrame[];
  readonly problems: readonly string[];
}

/** Both feeds of a site straight from their files, with no database, merged as ingest merges them. */
export async function readFeeds(site: Site, from: number, to: number, downloads: string): Promise<SiteData> {
  const problems: string[] = [];
  async function readFeed<T>(
    feed: Feed,
    read: (files: readonly SourceFile[], report: (file: SourceFile, problem?: string) => void) => Promise<T[]> | T[],
  ): Promise<T[]> {
    const { files, failures } = await listFeed(feed, from, to, downloads);
    const found = [...failures];
    const items = await read(files, (file, problem) => void (problem && found.push(`${file.name}: ${problem}`)));
    if (items.length === 0) throw new InputError(found[0] ?? `${placeOf(feed)}: holds no data`);
    problems.push(...found);
    return items;
  }

  const samples = await readFeed(site.station, async (files, report) => {
    const byTime = new Map<number, Sample>();
    for (const file of files) {
      const reading = await readStationFile(file, site);
      report(file, reading.problem);
      for (const sample of reading.samples)
        if (replaces(sample, byTime.get(sample.time))) byTime.set(sample.time, sample);
    }
    return [...byTime.values()].sort((a, b) => a.time - b.time);
  });

  const frames = await readFeed(site.nwp, async (files, report) => {
    const surveys: Survey[] = [];
    for (const file of files) surveys.push(await surveyOf(file));
    const domain = inFile(placeOf(site.nwp), () =>
      chooseDomain(
        site,
        surveys.map((survey) => survey.domain),
      ),
    );
    const settle = settler(surveys.map(({ origin }) => origin));
    const runs = new Map<number, Map<number, AvailableFrame>>();
    const givers: Giver[] = [];
    for (const [i, file] of files.entries()) {
      if (surveys[i].domain !== null && surveys[i].domain !== domain) continue;
      const [reading] = await readNwpFile(file, [site], settle(surveys[i].origin));
      const { frames, problem } = await withoutRivalRuns(reading.frames, givers, (initTime) => [
        ...(runs.get(initTime)?.values() ?? []),
      ]);
      report(file, joinProblems(reading.problem, problem));
      givers.push({ name: file.name, ...extentOf(frames) });
      for (const frame of frames) {
        const run = remember(runs, frame.initTime, () => new Map<number, AvailableFrame>());
        const earlier = run.get(frame.validTime)?.values;
        run.set(frame.validTime, {
          ...frame,
          values: earlier ? { ...earlier, ...frame.values } : frame.values,
          availableAt: replayAvailability(site, frame),
        });
      }
    }
    return [...runs.values()].flatMap((run) => [...run.values()]);
  });
  const checked = checkSamples(samples, site, site.station.step);
  const steps = site.step < HOUR ? periodMeans(checked, site, site.step) : [];
  return { hours: hourlyMeans(checked, site), steps, limits: readAvailability(site), frames, problems };
}
