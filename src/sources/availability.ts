import { inFile, InputError } from '../base/errors.js';
import { formatTime } from '../base/time.js';
import { availabilityOf, namesOf } from '../config/availability.js';
import type { Site } from '../config/config.js';
import { plantAt } from '../solar/plant-changes.js';
import { type Limit, orderedLimits } from '../solar/plant-limits.js';
import type { Plant } from '../solar/plant-power.js';
import { readText } from '../text/decode.js';
import type { Row } from '../text/rows.js';
import { checkWidth, readRows } from '../text/table.js';
import { findColumns } from './availability/columns.js';
import { powerReader } from './availability/power.js';
import { ownRowTest, siteMatcher } from './availability/sites.js';
import { isCancelled } from './availability/status.js';
import { readLimitTable } from './availability/table.js';
import { timesReader } from './availability/times.js';

/** What a site takes from its availability file, and how many rows it leaves. */
export interface AvailabilityReading {
  readonly limits: Limit[];
  readonly cancelled: number;
  readonly ofOtherSites: number;
  /** How many other sites take every row too, because the file has no site column. */
  readonly sharedWith: number;
}

const NOTHING: AvailabilityReading = { limits: [], cancelled: 0, ofOtherSites: 0, sharedWith: 0 };

/** A percentage changes with the capacity, so its row may be several limits. */
function limitsOver(plant: Plant | undefined, from: number, to: number, kwOf: (acKw: number) => number): Limit[] {
  const changes = (plant?.changes ?? []).map((change) => change.from).filter((time) => time > from && time < to);
  const parts = [...changes, to].map((end, i) => ({
    from: changes[i - 1] ?? from,
    to: end,
    availableKw: kwOf(plant ? plantAt(plant, end).acKw : NaN),
  }));
  return parts.every(({ availableKw }) => availableKw === parts[0].availableKw) ? [{ ...parts[0], to }] : parts;
}

/** No row is skipped unread: a lost outage would be scheduled as full power. */
function parseAvailability(text: string, site: Site): AvailabilityReading {
  const settings = availabilityOf(site) ?? { path: '' };
  const readers = site.availabilityReaders ?? [namesOf(site)];
  const table = readLimitTable(text);
  const match = siteMatcher(readers);
  const columns = findColumns(table, settings.ignoreColumns ?? [], (cell) => match(cell).length > 0);
  const each = <T>(rows: readonly Row[], read: (row: Row) => T): T[] => readRows(rows, 0, [], read);
  const those = (rows: readonly Row[], test: (row: Row) => boolean): Row[] =>
    each(rows, (row) => (test(row) ? [row] : [])).flat();
  each(table.rows, (row) => checkWidth(table, row));

  const namesSites = columns.site >= 0 && (readers.length > 1 || table.rows.some(({ cells }) => cells[columns.site]));
  const isOwn = ownRowTest(site.id, readers, settings.ignoreSites ?? []);
  const own = those(table.rows, ({ cells }) => !namesSites || isOwn(cells[columns.site]));
  const standing = those(own, (row) => !isCancelled(row, columns));
  // Some tools cancel a row by adding it again.
  const contentOf = ({ cells }: Row): string => [columns.from, columns.to, columns.power].map((i) => cells[i]).join();
  const cancelled = new Map(those(own, (row) => isCancelled(row, columns)).map((row) => [contentOf(row), row.line]));

  const readTimes = timesReader(table, columns, settings, site.timezone);
  const readPower = powerReader(table, columns, settings);
  const limits = each(standing, (row): Limit[] => {
    const twin = cancelled.get(contentOf(row));
    if (twin !== undefined) throw new InputError(`is the limit that line ${twin} cancels; delete one of the two`);
    const { from, to } = readTimes(row);
    if (to <= from)
      throw new InputError(
        `to (${formatTime(to)}) is not after from (${formatTime(from)}); a day alone means its start`,
      );
    return limitsOver(site.plant, from, to, (acKw) => readPower(row, acKw));
  }).flat();
  return {
    limits: orderedLimits(limits),
    cancelled: own.length - standing.length,
    ofOtherSites: table.rows.length - own.length,
    sharedWith: namesSites ? 0 : readers.length - 1,
  };
}

export function readAvailabilityFile(site: Site): AvailabilityReading {
  const settings = availabilityOf(site);
  if (!settings) return NOTHING;
  return inFile(settings.path, () => parseAvailability(readText(settings.path, settings.encoding), site));
}

/** The planned outages and curtailment of a site's plant. */
export const readAvailability = (site: Site): Limit[] => readAvailabilityFile(site).limits;
