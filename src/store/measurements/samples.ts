import { sql } from 'kysely';
import { chunks, groupBy } from '../../base/collections.js';
import { HOUR } from '../../base/time.js';
import type { CheckedSample } from '../../stations/checked-sample.js';
import { hourOf, type Sample, STEP_MEMORY } from '../../stations/sample.js';
import { columnsByKey, rowsByKey, siteKeys } from '../sql/query-by-key.js';
import type { Db } from '../database.js';
import { sharedStatement } from '../sql/shared-statements.js';
import type { SiteSpan } from './periods.js';
import { insert, relation } from '../sql/insert.js';
import { at } from '../sql/values.js';

export type StoredSample = Sample & { readonly flags: number };

interface Delivery {
  readonly siteId: string;
  readonly fileId: number;
  readonly samples: readonly Sample[];
  /** The ids of files whose values are not to be replaced. */
  readonly spared: readonly number[];
}

/** Gives the times of those that were new or changed. A gap in one file does not erase another file's value. */
export const saveSamples = sharedStatement(async (db, deliveries: readonly Delivery[]): Promise<number[][]> => {
  const rows = deliveries.flatMap(({ siteId, fileId, samples }) =>
    samples.map((sample) => ({ siteId, fileId, hourEnd: hourOf(sample), ...sample })),
  );
  const spared = deliveries.flatMap((each) => each.spared);
  const changed = await insert(db, 'stationSamples', rows, (query) =>
    query
      .onConflict((conflict) =>
        conflict
          .columns(['siteId', 'time'])
          .doUpdateSet((eb) => ({
            hourEnd: eb.ref('excluded.hourEnd'),
            label: eb.ref('excluded.label'),
            ghi: eb.ref('excluded.ghi'),
            suspect: eb.ref('excluded.suspect'),
            extras: eb.ref('excluded.extras'),
            fileId: eb.ref('excluded.fileId'),
            setAside: null,
            meaning: null,
          }))
          .where((eb) =>
            eb('excluded.ghi', 'is not', null)
              .or('excluded.fileId', '=', eb.ref('stationSamples.fileId'))
              .or(
                eb('stationSamples.ghi', 'is', null).and('excluded.extras', '<>', sql<Sample['extras']>`'{}'::jsonb`),
              ),
          )
          .where((eb) =>
            eb('stationSamples.fileId', '<>', sql<number>`all(${spared}::int8[])`)
              .or(eb('stationSamples.ghi', 'is', null).and('excluded.ghi', 'is not', null))
              .or('stationSamples.setAside', 'is not', null),
          )
          .where((eb) =>
            eb.or(
              (['label', 'ghi', 'suspect', 'extras', 'setAside', 'meaning'] as const).map((name) =>
                eb(`stationSamples.${name}`, 'is distinct from', eb.ref(`excluded.${name}`)),
              ),
            ),
          ),
      )
      .returning(['siteId', 'time']),
  );
  const bySite = groupBy(changed, ({ siteId }) => siteId);
  return deliveries.map(({ siteId }) => (bySite.get(siteId) ?? []).map(({ time }) => time));
});

const COLUMNS = ['time', 'label', 'ghi', 'extras', 'flags', 'suspect'] as const;

const samplesIn = sharedStatement(async (db, spans: readonly SiteSpan[]): Promise<StoredSample[][]> => {
  const keys = spans.map(({ siteId, from, to }) => ({
    siteId,
    from: new Date(from),
    to: new Date(Math.max(to, from - 1)),
  }));
  const loaded = await columnsByKey(db, keys, COLUMNS, ({ siteId, from, to }) => {
    const samples = db.selectFrom('stationSamples').where('siteId', '=', siteId);
    const earlier = samples.select('time').where('time', '<', from).orderBy('time', 'desc').limit(STEP_MEMORY);
    const first = db.selectFrom(earlier.as('earlier')).select(({ fn }) => fn.min('time').as('first'));
    return samples
      .select(['time', 'label', 'ghi', 'extras', 'flags'])
      .select((eb) =>
        eb
          .or([eb.ref('suspect'), eb('setAside', 'is not', null)])
          .$castTo<boolean>()
          .as('suspect'),
      )
      .where((eb) => eb.between('time', eb.fn.coalesce(first, from), to))
      .orderBy('time');
  });
  return loaded.map((unpack) => {
    const { time, label, ghi, extras, flags, suspect } = unpack();
    return time.map((each, i) => ({
      time: each,
      label: label[i],
      ghi: ghi[i],
      extras: extras[i],
      flags: flags[i],
      suspect: suspect[i],
    }));
  });
});

/** With enough earlier samples, however old, to tell the step at `from`. */
export const loadSamples = (db: Db, siteId: string, from: number, to: number): Promise<StoredSample[]> =>
  samplesIn(db, { siteId, from, to });

export async function saveFlags(db: Db, siteId: string, samples: readonly CheckedSample[]): Promise<void> {
  for (const some of chunks(samples, 5000)) {
    const given = relation(
      'stationSamples',
      some.map(({ time, flags }) => ({ time, flags })),
    );
    await db
      .updateTable('stationSamples')
      .from(given)
      .set((eb) => ({ flags: eb.ref('given.flags') }))
      .where('stationSamples.siteId', '=', siteId)
      .whereRef('stationSamples.time', '=', 'given.time')
      .execute();
  }
}

/** For each site, whether samples have come for the hour ending at `hour`, or just before it, though its mean is not stored. */
export async function areUnsummarised(db: Db, sites: readonly { id: string }[], hour: number): Promise<boolean[]> {
  const found = await rowsByKey(db, siteKeys(sites), ({ siteId }) => {
    const summary = db
      .selectFrom('stationHours')
      .select('time')
      .where('siteId', '=', siteId)
      .where('time', '=', at(hour));
    return db
      .selectFrom('stationSamples')
      .select('time')
      .where('siteId', '=', siteId)
      .where((eb) => eb.between('time', at(hour - 2 * HOUR), at(hour)))
      .where((eb) => eb.not(eb.exists(summary)))
      .limit(1);
  });
  return found.map((rows) => rows.length > 0);
}
