import { splitRows } from '../../text/rows.js';
import { readTable } from '../../text/table.js';
import { isTimeName } from '../times/time-columns.js';
import { type Format, topLines } from './format.js';

/** Campbell Scientific's TOA5: a logger line, then names, units and processing. It does not say its time zone. */
export const toa5: Format = (text) => {
  if (!/^"?TOA5\b/i.test(topLines(text, 1)[0])) return undefined;
  // Emptied, not removed, so that line numbers stay true. Joined files repeat the logger line.
  const body = text.replace(/^"?TOA5\b.*$/gim, '');
  const names = splitRows(topLines(body, 10).join('\n')).rows.at(0)?.cells ?? [];
  const time = names.find(isTimeName) ?? names.find(Boolean);
  const table = readTable(body, (name) => name === time);
  return { format: 'TOA5', table, ignored: table.names.filter((_, i) => /^RN$/i.test(table.units[i])) };
};
