import type { Zone } from 'luxon';
import { InputError, quote, quoteAll } from '../../base/errors.js';
import { MINUTE } from '../../base/time.js';
import type { AvailabilitySettings } from '../../forecasting/settings.js';
import { DATE_ORDERS, type DateOrder } from '../../text/dates.js';
import type { Row } from '../../text/rows.js';
import { stampParser } from '../../text/stamps.js';
import type { Table } from '../../text/table.js';
import { offsetsOf, soleOffset, zoneInHeading } from '../../text/zone-names.js';
import { parseZone, toUtc } from '../../text/zones.js';
import { type Columns, splitHeading } from './columns.js';

const DATE_FORMAT = /\b([dmy])\1+[-/.]([dmy])\2+[-/.]([dmy])\3+/i;
/** What a header may say of a time without naming a zone. */
const NO_ZONE = /\b(local|site|date|time|datetime|timestamp|iso ?(8601)?|lt|t?hh?:mm(:ss)?)\b|[^\p{L}\d]/giu;
const SET_ZONE = 'set plant.availability.timezone';

function zoneIn(text: string): string | undefined {
  return /^([-+]\d\d?(:?\d\d)?|Z)$/.test(text) ? text : zoneInHeading(text);
}

const zoneWordIn = (label: string): string => label.replace(DATE_FORMAT, '').replace(NO_ZONE, '');
const namesZone = (label: string): boolean => zoneWordIn(label) !== '' || /local/i.test(label);

function orderIn(labels: readonly string[]): DateOrder | undefined {
  const letters = DATE_FORMAT.exec(labels.join(' '))?.slice(1).join('').toLowerCase();
  return DATE_ORDERS.find((order) => order === letters);
}

/** Reads a row's `from` and `to`. A time without an offset is in the zone that its row, the header or the config names. */
export function timesReader(
  table: Table,
  columns: Columns,
  settings: Pick<AvailabilitySettings, 'timezone' | 'dateOrder'>,
  siteZone: string,
): (row: Row) => { from: number; to: number } {
  const labelsOf = (column: number): string[] =>
    [splitHeading(table.names[column]).unit, table.units[column]].filter(Boolean);
  const labels = [...labelsOf(columns.from), ...labelsOf(columns.to)];
  const assumed = parseZone(settings.timezone ?? siteZone);
  const isAssumed = (name: string, wall: number): boolean => offsetsOf(name).includes(assumed.offset(wall) * MINUTE);
  const parseStamp = stampParser(
    table.rows.flatMap(({ cells }) => [cells[columns.from], cells[columns.to]]),
    'plant.availability.date_order',
    settings.dateOrder ?? orderIn(labels),
    (name, wall) => (offsetsOf(name).length > 1 && isAssumed(name, wall) ? undefined : soleOffset(name)),
  );
  // The time of an export says nothing of the rows' zone.
  const titles = table.preamble.filter((line) => !/\d:\d\d.* (UTC|GMT)/.test(line) && zoneInHeading(line));

  const zoneOf = (label: string, wall: number): Zone => {
    const name = zoneIn(label);
    if (name !== undefined) return parseZone(name);
    const rest = zoneWordIn(label);
    if (rest === '' || settings.timezone !== undefined || isAssumed(rest, wall)) return assumed;
    throw new InputError(`${quote(label)} does not name one time zone; ${SET_ZONE}`);
  };

  const timeIn = ({ cells, line }: Row, column: number): number => {
    const stamp = { ...parseStamp(cells[column]), line };
    const inZone = (zone: Zone): number => toUtc([stamp], zone)[0];
    if (stamp.offset !== undefined) return inZone(assumed);
    if (cells[columns.zone]) {
      const label = cells[columns.zone];
      if (zoneIn(label) !== undefined || isAssumed(label, stamp.wall) || /^local$/i.test(label))
        return inZone(zoneOf(label, stamp.wall));
      return stamp.wall - soleOffset(label);
    }
    // A zone that is named for one end alone holds for both.
    const own = labelsOf(column).filter(namesZone);
    const named = own.length > 0 ? own : labels.filter(namesZone);
    const times = named.map((label) => inZone(zoneOf(label, stamp.wall)));
    if (settings.timezone !== undefined || times.length === 0) times.push(inZone(assumed));
    if (times.some((time) => time !== times[0]))
      throw new InputError(`the header (${quoteAll(named)}) and plant.availability.timezone must give one zone`);
    if (named.length > 0 || settings.timezone !== undefined) return times[0];
    const title = titles.find((text) => inZone(zoneOf(text, stamp.wall)) !== times[0]);
    if (title !== undefined)
      throw new InputError(`the file says ${quote(title)}, but the site is in ${siteZone}; ${SET_ZONE}`);
    return times[0];
  };

  return (row) => ({ from: timeIn(row, columns.from), to: timeIn(row, columns.to) });
}
