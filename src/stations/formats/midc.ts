import { usualWidth } from '../../text/rows.js';
import { readTable } from '../../text/table.js';
import { type Format, topLines } from './format.js';

const STANDARD_TIMES: Readonly<Record<string, string>> = {
  EST: 'UTC-5',
  CST: 'UTC-6',
  MST: 'UTC-7',
  PST: 'UTC-8',
  AKST: 'UTC-9',
  HST: 'UTC-10',
};

/** NREL's MIDC: the clock column is named for the standard time that it keeps all year. */
export const midc: Format = (text) => {
  const header = topLines(text, 10).find((line) => /MM\/DD\/YYYY|\bDOY\b/i.test(line)) ?? '';
  const zone = /(?:^|[,;\t|])\s*"?(AKST|[ECMPH]ST)"?\s*(?:$|[,;\t|])/i.exec(header)?.[1];
  if (!zone) return undefined;
  const table = readTable(text, (name) => name === zone);
  // Raw files can have more fields than names.
  const names = Array.from(
    { length: Math.max(table.names.length, usualWidth(table.rows)) },
    (_, i) => table.names[i] ?? '',
  );
  const renamed = names.map((name) => (name === zone ? 'hhmm' : name));
  const headings = renamed.map((name, i) => (name === 'hhmm' ? [name] : (table.headings[i] ?? [])));
  return {
    format: 'MIDC',
    table: { ...table, names: renamed, headings, units: renamed.map((_, i) => table.units[i] ?? '') },
    timezone: STANDARD_TIMES[zone.toUpperCase()],
  };
};
