import { fileError } from '../../src/base/errors.js';
import type { Site } from '../../src/config/config.js';
import { placeOf } from '../../src/sources/feed.js';
import type { SourceFile } from '../../src/sources/files.js';
import {
  chooseDomain,
  domainOf,
  type NwpReading,
  readNwpFile,
  replayAvailability,
} from '../../src/sources/nwp-files.js';
import { removeFrames, saveFrames } from '../../src/store/frames.js';
import type { Frame } from '../../src/nwp/frame.js';
import type { Context } from '../stage.js';
import { FileLedger, listNow } from './file-ledger.js';

interface Reader {
  readonly site: Site;
  readonly ledger: FileLedger;
  domain?: number;
  saved: number;
  failure?: unknown;
}

async function store(
  context: Context,
  reader: Reader,
  file: SourceFile,
  domain: number | null,
  { frames, problem }: NwpReading,
): Promise<void> {
  const { site, ledger } = reader;
  const dueAt = (frame: Frame): number => (context.replay ? replayAvailability(site, frame) : frame.initTime);
  await context.db.transaction().execute(async (tx) => {
    const { fileId, fresh, replace } = await ledger.note(tx, file, {
      items: frames,
      problem,
      domain,
      dueAt,
      partOf: (frame) => frame.initTime,
    });
    if (replace) await removeFrames(tx, site.id, fileId);
    // A run that comes early can be used at once; for one read long after, the replay rule is the best guess.
    const available = fresh.map((frame) => ({
      ...frame,
      availableAt: Math.min(context.now, replayAvailability(site, frame)),
    }));
    reader.saved += await saveFrames(tx, site.id, fileId, available);
  });
}

/** One pass over the files of sites that share a feed. For each: the frames new or changed, or why it failed. */
export async function ingestNwp(
  context: Context,
  sites: readonly Site[],
): Promise<Map<string, Pick<Reader, 'saved' | 'failure'>>> {
  const listing = await listNow(context, sites[0].nwp);
  const readers: Reader[] = [];
  for (const site of sites) {
    const { domain, points, variables, availableAfter, decimal, dateOrder, encoding } = site.nwp;
    const settings = [
      site.latitude,
      site.longitude,
      domain,
      points,
      variables,
      availableAfter,
      decimal,
      dateOrder,
      encoding,
    ];
    readers.push({ site, ledger: await FileLedger.open(context, site.id, 'nwp', settings), saved: 0 });
  }

  const changed = listing.files.filter((file) => readers.some(({ ledger }) => ledger.needsReading(file)));
  const domains = new Map<SourceFile, number | null>();
  for (const file of changed) domains.set(file, await domainOf(file));
  for (const reader of readers) {
    const usedSoFar =
      [...reader.ledger.records.values()].find(({ items, domain }) => items > 0 && domain !== null)?.domain ??
      undefined;
    try {
      reader.domain = chooseDomain(reader.site, [...domains.values()], usedSoFar);
    } catch (error) {
      reader.failure = fileError(placeOf(reader.site.nwp), error);
    }
  }

  for (const [file, domain] of domains) {
    const wanting = readers.filter(({ ledger, failure }) => !failure && ledger.needsReading(file));
    const reading = wanting.filter((reader) => domain === null || domain === reader.domain);
    const results =
      reading.length > 0
        ? await readNwpFile(
            file,
            reading.map(({ site }) => site),
          )
        : [];
    for (const reader of wanting) {
      const unasked = reader.site.nwp.domain === undefined;
      const skipped = {
        frames: [],
        problem: unasked ? `is of WRF domain ${domain}, not ${reader.domain}; set nwp.domain` : undefined,
      };
      await store(context, reader, file, domain, results[reading.indexOf(reader)] ?? skipped).catch(
        (error: unknown) => (reader.failure = error),
      );
    }
  }
  for (const reader of readers)
    await reader.ledger.close(reader.site.nwp, listing).catch((error: unknown) => (reader.failure ??= error));
  return new Map(readers.map((reader) => [reader.site.id, reader]));
}
