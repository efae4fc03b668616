import { InputError, quote } from '../../base/errors.js';
import { looseName, noSuchColumn, type Table } from '../../text/table.js';

/** Each role's headings, as `looseName` leaves them. Where a file has several, the earliest here has the role. */
const HEADINGS = {
  from: 'from start starttime startdate begin validfrom',
  to: 'to end endtime enddate until stop validto',
  power: 'available availablepower availablecapacity availability limit powerlimit maxpower',
  site: 'site siteid sitename plant plantid plantname station stationid stationname farm park asset assetid facility',
  unit: 'unit units uom',
  zone: 'timezone tz',
  status: 'status state',
  note: `note notes comment comments remark remarks reason cause description details id no nr # ticket ref reference
    author by enteredby contact created createdat updated updatedat duration hours`,
};

export type Role = keyof typeof HEADINGS;

const ROLES = new Map(
  Object.entries(HEADINGS).flatMap(([role, headings]) =>
    headings.split(/\s+/).map((heading, rank) => [heading, { role: role as Role, rank }] as const),
  ),
);

/** A heading's name, and the unit or zone after it: "from (UTC)", "available_mw", "limit in %". */
export function splitHeading(heading: string): { name: string; unit: string } {
  const text = heading.normalize('NFKC');
  const [, name = text, unit = ''] =
    /^(.+?)\s*[([](.*)[)\]]$/.exec(text) ??
    /^(.+?)(?:[\s_-]+in)?[\s_/-]*(kw|mw|%|pct|percent|(?:utc|gmt)[-+:\d]*|local)$/i.exec(text) ??
    /^(.+?)(?:[\s_-]+in)?[\s_/-]+(w)$/i.exec(text) ??
    [];
  return { name, unit };
}

/** "available_kw (MW)" has two units. */
const entryOf = (heading: string): { role: Role; rank: number } | undefined =>
  ROLES.get(looseName(splitHeading(splitHeading(heading).name).name));

export const roleOf = (heading: string): Role | undefined => entryOf(heading)?.role;

/** The place of each column; −1 for one that the file lacks. */
export interface Columns extends Readonly<Record<Exclude<Role, 'note'>, number>> {
  readonly notes: readonly number[];
}

const REQUIRED = { from: 'from', to: 'to', power: 'available_kw' } as const;

/** A heading that may limit its row in time, size or force. Any other column is a note. */
const WEIGHTY =
  /avail|reduc|loss|lost|curtail|capacity|power|limit|[km]w|%|percent|cancel|withdr|delet|active|valid|enabled|approv|confirm|repeat|recur|every|daily|weekly|day|time|zone|offset|site|plant/i;

/** Refuses a column that is neither understood nor `ignored`, if it could change what its rows mean. */
export function findColumns(table: Table, ignored: readonly string[], isSite: (cell: string) => boolean): Columns {
  const { names, rows, headerLine } = table;
  const refusal = (cause: string): InputError => new InputError(`line ${headerLine}: ${cause}`);
  const isIgnored = (name: string): boolean => ignored.some((each) => looseName(each) === looseName(name));
  const places = names.flatMap((name, i) => (isIgnored(name) ? [] : [i]));
  const entries = names.map((name, i) =>
    // An id may be the outage's or the site's.
    /^(id|name)$/i.test(name) && rows.some(({ cells }) => isSite(cells[i] ?? ''))
      ? { role: 'site', rank: Infinity }
      : entryOf(name),
  );
  const having = (role: Role): number[] => places.filter((i) => entries[i]?.role === role);
  const find = (role: Role): number => having(role).sort((a, b) => entries[a]!.rank - entries[b]!.rank)[0] ?? -1;
  const found = {
    ...{ from: find('from'), to: find('to'), power: find('power') },
    ...{ site: find('site'), unit: find('unit'), zone: find('zone'), status: find('status') },
  };
  for (const role of ['from', 'to', 'power'] as const) {
    if (found[role] >= 0) continue;
    const advice = role === 'power' ? '. It holds the power that is left, not the power that is lost' : '';
    throw refusal(noSuchColumn(REQUIRED[role], names) + advice);
  }

  // "Unit" may also name an inverter.
  if (!rows.some(({ cells }) => /^[km]?w|%|watt|percent/i.test(cells[found.unit] ?? ''))) found.unit = -1;
  const isNote = (i: number): boolean =>
    names[i] !== '' && !Object.values(found).includes(i) && !WEIGHTY.test(names[i]);
  const notes = places.filter((i) => entries[i]?.role === 'note' || isNote(i));
  const known = [...Object.values(found), ...notes];
  const unknown = places.find((i) => !known.includes(i) && rows.some(({ cells }) => cells[i]));
  if (unknown === undefined) return { ...found, notes };
  if (names[unknown] === '') throw refusal(`column ${unknown + 1} has values but no name; call it "note" if it is one`);
  throw refusal(
    `column ${quote(names[unknown])} is not understood, and could change what a row means; ` +
      'if it does not, list it in plant.availability.ignore_columns',
  );
}
