import { inFile, InputError } from '../base/errors.js';
import type { Site } from '../config/config.js';
import type { AvailableFrame } from '../forecasting/history/wrf-run.js';
import { hourlyMeans, type StationHour } from '../stations/hourly.js';
import { checkSamples } from '../stations/quality.js';
import type { Sample } from '../stations/sample.js';
import { type Feed, listFeed, placeOf } from './feed.js';
import type { SourceFile } from './files.js';
import { chooseDomain, domainOf, readNwpFile, replayAvailability } from './nwp-files.js';
import { readStationFile } from './station-files.js';

export interface SiteData {
  readonly hours: readonly StationHour[];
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

  const samples = await readFeed(site.station, (files, report) => {
    const byTime = new Map<number, Sample>();
    for (const file of files) {
      const reading = readStationFile(file, site);
      report(file, reading.problem);
      for (const sample of reading.samples)
        if (!Number.isNaN(sample.ghi) || !byTime.has(sample.time)) byTime.set(sample.time, sample);
    }
    return [...byTime.values()].sort((a, b) => a.time - b.time);
  });

  const frames = await readFeed(site.nwp, async (files, report) => {
    const domains: (number | null)[] = [];
    for (const file of files) domains.push(await domainOf(file));
    const domain = inFile(placeOf(site.nwp), () => chooseDomain(site, domains));
    const byTimes = new Map<string, AvailableFrame>();
    for (const file of files.filter((_, i) => domains[i] === null || domains[i] === domain)) {
      const [reading] = await readNwpFile(file, [site]);
      report(file, reading.problem);
      for (const frame of reading.frames) {
        const key = `${frame.initTime} ${frame.validTime}`;
        const earlier = byTimes.get(key)?.values;
        byTimes.set(key, {
          ...frame,
          values: earlier ? { ...earlier, ...frame.values } : frame.values,
          availableAt: replayAvailability(site, frame),
        });
      }
    }
    return [...byTimes.values()];
  });
  return { hours: hourlyMeans(checkSamples(samples, site, site.station.step), site), frames, problems };
}
