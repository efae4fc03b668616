import pg from 'pg';
import { InputError, messageOf } from '../base/errors.js';
import { asText } from '../text/csv.js';

const { BOOL, FLOAT4, FLOAT8, INT2, INT4, INT8, INTERVAL, NUMERIC, TIMESTAMP, TIMESTAMPTZ } = pg.types.builtins;
const NUMBERS: readonly number[] = [FLOAT4, FLOAT8, INT2, INT4, INT8, INTERVAL, NUMERIC];

function formatterOf(type: number): (text: string) => string {
  if (type === Number(TIMESTAMPTZ) || type === Number(TIMESTAMP))
    return (text) => text.replace(' ', 'T').replace(/\+00$/, 'Z');
  if (type === Number(BOOL)) return (text) => String(text === 't');
  return NUMBERS.includes(type) ? String : asText;
}

/** The header and rows of one statement that can change nothing, as cells that are safe for CSV. */
export async function readOnlyQuery(pool: pg.Pool, text: string): Promise<string[][]> {
  const client = await pool.connect();
  try {
    // After a first query, the transaction can no longer be made writable.
    await client.query('begin read only; set local search_path = reefcast, public; select 1');
    // The extended protocol takes one statement only, so the text cannot end the transaction and go on.
    const query = { text, rowMode: 'array', queryMode: 'extended', types: { getTypeParser: formatterOf } };
    const { fields, rows } = await client.query<(string | null)[]>(query as pg.QueryArrayConfig);
    return [fields.map(({ name }) => asText(name)), ...rows.map((row) => row.map((cell) => cell ?? ''))];
  } catch (error) {
    const { position } = error as { position?: string };
    throw new InputError(`the query failed${position ? ` at character ${position}` : ''}: ${messageOf(error)}`);
  } finally {
    client.release(true);
  }
}
