import { DateTime } from 'luxon';
import { unique } from '../base/collections.js';
import { fileError, InputError } from '../base/errors.js';
import { DAY, floorTo, HOUR, timesBetween } from '../base/time.js';
import { parseZone } from '../text/zones.js';
import { listFiles, type SourceFile } from './files.js';
import { download, type HttpSettings, publicName } from './http.js';

export interface Feed {
  readonly path?: string;
  readonly url?: string;
  readonly timezone?: string;
  readonly http: HttpSettings & { readonly lookback: number; readonly every?: number };
}

export interface Listing {
  readonly files: readonly SourceFile[];
  /** Places that could not be listed or fetched. */
  readonly failures: readonly string[];
}

const DATE_FIELD = /\{(?!token\})([^{}]+)\}/g;
const MOST_URLS = 20_000;

export const placeOf = (feed: Feed): string => feed.path ?? publicName(feed.url ?? '');

/** `{yyyy-MM-dd}`, `{HH}` and the like are Luxon formats, in the feed's time zone. */
export function expandUrl(feed: Feed, from: number, to: number): string[] {
  const { url = '', timezone = 'UTC', http } = feed;
  const fields = url.match(DATE_FIELD) ?? [];
  if (fields.length === 0) return [url];
  const step = http.every ?? (fields.some((field) => field.includes('H')) ? HOUR : DAY);
  if ((to - from) / step > MOST_URLS) throw new InputError(`names more than ${MOST_URLS} files; shorten http.lookback`);
  const zone = parseZone(timezone);
  const shift = zone.offset(to) * 60_000;
  const times = timesBetween(floorTo(from + shift, step) - shift, to, step);
  return unique(
    times.map((time) =>
      url.replace(DATE_FIELD, (_, format: string) =>
        DateTime.fromMillis(time, { zone, locale: 'en' }).toFormat(format),
      ),
    ),
  );
}

/** A feed's files. Those behind a URL, dated from `from` to `to`, are first downloaded into `folder`. */
export async function listFeed(feed: Feed, from: number, to: number, folder: string): Promise<Listing> {
  const files: SourceFile[] = [];
  const failures: string[] = [];
  try {
    if (feed.path !== undefined) return { files: listFiles(feed.path), failures };
    // Newest first: if the server keeps failing, giving up costs only old files.
    for (const url of expandUrl(feed, from, to).reverse()) {
      const file = await download(url, feed.http, folder).catch(
        (error: unknown) => void failures.push(fileError(publicName(url), error).message),
      );
      if (file) files.unshift(file);
      if (failures.length >= 3) break;
    }
    if (files.length + failures.length === 0) failures.push(`${placeOf(feed)}: the server has no such file (404)`);
  } catch (error) {
    failures.push(
      feed.path !== undefined && error instanceof InputError ? error.message : fileError(placeOf(feed), error).message,
    );
  }
  return { files, failures };
}
