import { InputError, quote, quoteAll } from '../base/errors.js';
import { findColumn, type Table } from '../text/table.js';
import { findUnit, type Unit, UNIT_NAMES } from './units.js';

const GLOBAL = /(?<![a-z])(ghi|gsr|swdown)(?![a-z])|global|solar.?(rad|irr)/i;
const DERIVED =
  /st\.?d|accum|max|min\b|flag|q[ac]|tilt|poa|plane|incl|clear|temp|uv|direct|diffus|forecast|model|\bpar\b/i;

export function findGhiColumn(table: Table, chosen?: string): number {
  const withoutUnit = { ...table, names: table.names.map((name) => name.replace(/\s*[([].*/, '')) };
  const exact = findColumn(table, chosen ?? 'ghi');
  const column = exact >= 0 ? exact : findColumn(withoutUnit, chosen ?? 'ghi');
  if (column >= 0) return column;
  const names = quoteAll(table.names.filter((name) => name !== ''));
  if (chosen !== undefined) throw new InputError(`has no column ${quote(chosen)}; its columns are ${names}`);
  const likely = table.names.filter((name) => GLOBAL.test(name) && !DERIVED.test(name));
  if (likely.length === 1) return table.names.indexOf(likely[0]);
  if (likely.length > 1)
    throw new InputError(`more than one column could be GHI (${quoteAll(likely)}); set column (--column)`);
  throw new InputError(`has no column "ghi"; set column (--column) to one of ${names}`);
}

/** The unit that the header states. W/m² if it states none; a unit that is not known is never taken for it. */
export function statedUnit(table: Table, column: number): Unit {
  const [name, unitCell] = [table.names[column], (table.units[column] ?? '').replace(/^[-–[\]() ]+$/, '')];
  const unit = findUnit(unitCell) ?? findUnit(name);
  const stated =
    unitCell ||
    (/[([]([^)\]]*(?:\/|m-?2|m²|\bm?V\b|\b[kMm]?(?:Wh?|J)\b)[^)\]]*)[)\]]/.exec(name)?.[1] ??
      /_([kM]W|k?Wh|[kM]J)(_|$)/i.exec(name)?.[1]);
  if (unit || !stated) return unit ?? 'W/m2';
  throw new InputError(
    `the unit ${quote(stated)} of column ${quote(name)} is not known; set unit (--unit) to one of ${UNIT_NAMES.join(', ')}`,
  );
}
