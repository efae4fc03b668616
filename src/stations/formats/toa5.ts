import { InputError } from '../../base/errors.js';
import { readTable } from '../../text/table.js';
import { type Format, topLines } from './format.js';

/** Campbell Scientific's TOA5: a logger line, then names, units and processing. It does not say its time zone. */
export const toa5: Format = (text) => {
  if (!/^"?TOA5\b/.test(topLines(text, 1)[0])) return undefined;
  // Emptied, not removed, so that line numbers stay true. Joined files repeat the logger line.
  const table = readTable(text.replace(/^"?TOA5\b.*$/gm, ''), (name) => name === 'TIMESTAMP');
  if (!table.names.includes('TIMESTAMP')) throw new InputError('line 2: a TOA5 file needs its TIMESTAMP column');
  return { format: 'TOA5', table, ignored: ['RECORD'] };
};
