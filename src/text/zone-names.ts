import { IANAZone } from 'luxon';
import { InputError, quote } from '../base/errors.js';
import { HOUR, MINUTE } from '../base/time.js';
import { plainSigns } from './signs.js';
import { parseZone, standardOffset } from './zones.js';

/** Hours ahead of UTC, and the abbreviations in use for them. Some stand for several. */
const ABBREVIATIONS: readonly [hours: number, names: string][] = [
  [-10, 'HST'],
  [-9, 'AKST HDT'],
  [-8, 'PST AKDT'],
  [-7, 'MST PDT'],
  [-6, 'CST MDT'],
  [-5, 'EST CDT COT PET'],
  [-4, 'AST EDT CLT BOT'],
  [-3.5, 'NST'],
  [-3, 'ADT BRT ART CLST UYT'],
  [-2.5, 'NDT'],
  [0, 'UT UTC GMT WET WEZ'],
  [1, 'CET MEZ BST IST WEST WESZ WAT'],
  [2, 'CEST MESZ EET OEZ SAST CAT IST'],
  [3, 'EEST OESZ MSK EAT IDT TRT AST'],
  [4, 'GST'],
  [5, 'PKT'],
  [5.5, 'IST'],
  [5.75, 'NPT'],
  [6, 'BST'],
  [7, 'ICT WIB'],
  [8, 'CST AWST HKT SGT MYT PHT PST MST WITA'],
  [9, 'JST KST WIT'],
  [9.5, 'ACST CST'],
  [10, 'AEST EST'],
  [10.5, 'ACDT CDT'],
  [11, 'AEDT EDT'],
  [12, 'NZST'],
  [13, 'NZDT'],
];

const OFFSETS = new Map<string, number[]>();
for (const [hours, names] of ABBREVIATIONS)
  for (const name of names.split(' ')) OFFSETS.set(name, [...(OFFSETS.get(name) ?? []), hours * HOUR]);

/** Every offset that an abbreviation, or a name like Etc/GMT+7, may stand for. */
export function offsetsOf(name: string): readonly number[] {
  if (/^Etc\//i.test(name)) return [parseZone(name).offset(0) * MINUTE];
  return OFFSETS.get(name.toUpperCase()) ?? [];
}

export function soleOffset(name: string): number {
  const offsets = offsetsOf(name);
  if (offsets.length === 1) return offsets[0];
  throw new InputError(`${quote(name)} does not name one time zone; write an offset like -05:00`);
}

/** Windows shows a zone by its winter offset and some places: "(UTC+01:00) Amsterdam, Berlin". */
const WINDOWS_NAME = /\((?:UTC|GMT) ?([-+]\d\d:\d\d)?\) *(?!Start|Begin|End|Time|Date)(\p{Lu}.*)/u;
/** Those that name no city of the IANA database. */
const WINDOWS_REGIONS: readonly [RegExp, string][] = [
  [/^Pacific/, 'America/Los_Angeles'],
  [/^Mountain/, 'America/Denver'],
  [/^Central Time/, 'America/Chicago'],
  [/^Eastern/, 'America/New_York'],
  [/^Atlantic/, 'America/Halifax'],
  [/^Alaska/, 'America/Anchorage'],
  [/^Arizona/, 'America/Phoenix'],
  [/^Hawaii/, 'Pacific/Honolulu'],
  [/^Saskatchewan/, 'America/Regina'],
  [/^Central America/, 'America/Guatemala'],
  [/^West Central Africa/, 'Africa/Lagos'],
  [/^Brasilia/, 'America/Sao_Paulo'],
];
/** No place from Moscow to Tokyo has summer time. */
const WITHOUT_SUMMER_TIME = { from: 3 * HOUR, to: 9 * HOUR };
const RECENTLY = Date.UTC(2024, 0);

function windowsZone(offset: number, places: string): string | undefined {
  const cityOf = (zone: string): string => zone.replace(/.*\//, '').replaceAll('_', ' ');
  const named = Intl.supportedValuesOf('timeZone').filter((zone) => new RegExp(`\\b${cityOf(zone)}\\b`).test(places));
  const regions = WINDOWS_REGIONS.filter(([pattern]) => pattern.test(places)).map(([, zone]) => zone);
  return [...regions, ...named].find((zone) => standardOffset(parseZone(zone), RECENTLY) === offset);
}

const FIXED = /(?<![a-z])(UTC|GMT)(?![a-z])(?:[ _]?([-+])[ _]?(\d\d?)(?:([:.,]?)(\d\d?))?|([ _]?\d\d?$))?/i;
/** Minutes, by the decimals of an hour that they may be written as. */
const DECIMAL_MINUTES: Readonly<Record<string, string>> = { '0': '00', '5': '30', '50': '30', '75': '45' };

function fixedZone(text: string): string | undefined {
  const signed = text
    .replace(/(?<=[a-z])(?=UTC|Utc|GMT)/g, ' ')
    .replace(/plus/i, '+')
    .replace(/minus/i, '-');
  const [found, name, sign, hours, mark, rest, unsigned] = FIXED.exec(signed) ?? [];
  if (!found || unsigned) return undefined;
  if (!sign) return name.toUpperCase();
  const minutes = /[.,]/.test(mark ?? '') ? (DECIMAL_MINUTES[rest] ?? rest) : rest;
  return `${name.toUpperCase()}${sign}${hours}${minutes ? `${mark ? ':' : ''}${minutes}` : ''}`;
}

/** The zone that a column's heading names beyond doubt. An abbreviation does not: "CET" is often written all year. */
export function zoneInHeading(heading: string): string | undefined {
  const text = plainSigns(heading.normalize('NFKC'));
  const iana = text.match(/[A-Z][a-z]+(?:\/[A-Z][\w+-]*)+/g)?.find((name) => IANAZone.isValidZone(name));
  if (iana) return iana;
  const windows = WINDOWS_NAME.exec(text);
  if (windows) {
    const [, winter = '', places] = windows;
    const offset = parseZone(`UTC${winter}`).offset(0) * MINUTE;
    const zone = windowsZone(offset, places);
    if (zone) return zone;
    if (winter && (offset < WITHOUT_SUMMER_TIME.from || offset > WITHOUT_SUMMER_TIME.to)) return undefined;
  }
  // "UTC+1, with DST" and "GMT/BST" are not fixed.
  if (/(?<!no |non-|without )\b(DST|BST|summer|daylight)/i.test(text)) return undefined;
  return fixedZone(text);
}

/** The one offset that an abbreviation in a text stands for, if there is one near `offset`. */
export function abbreviatedOffset(text: string, offset: number): number | undefined {
  const offsets = (text.match(/\b[A-Z]{2,4}\b/g) ?? []).flatMap(offsetsOf);
  return offsets.length === 1 ? offsets[0] : offsets.find((each) => Math.abs(each - offset) <= HOUR);
}
