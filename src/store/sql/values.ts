import { type AliasedRawBuilder, type RawBuilder, sql } from 'kysely';

/** Later than anything stored, and still a time that `at` can write. */
export const END_OF_TIME = Date.UTC(9999, 0);

/** A time, to compare with a column. */
export const at = (time: number): RawBuilder<number> => sql`${new Date(time).toISOString()}::timestamptz`;

/** For `=`: any of these, as one parameter however many there are. */
export const anyOf = (values: readonly string[]): RawBuilder<string> => sql`any(${values}::text[])`;

export const anyId = (ids: readonly number[]): RawBuilder<number> => sql`any(${ids}::int8[])`;

/** Texts as a relation with the one column `value`. */
export const listed = <Value extends string, Alias extends string>(
  values: readonly Value[],
  alias: Alias,
): AliasedRawBuilder<{ value: Value }, Alias> =>
  sql<{ value: Value }>`unnest(${values}::text[])`.as<Alias>(sql`${sql.id(alias)} (value)`);

type WithNaN<Row, Kept> = {
  [Key in keyof Row]: Key extends Kept ? Row[Key] : null extends Row[Key] ? NonNullable<Row[Key]> | number : Row[Key];
};

/** In code, a missing number is NaN. `keep` names the columns that stay null. */
export function nullsToNaN<Row extends object, Kept extends keyof Row = never>(
  rows: Row[],
  keep: readonly Kept[] = [],
): WithNaN<Row, Kept>[] {
  const kept = new Set<keyof Row>(keep);
  for (const row of rows) for (const key in row) if (row[key] === null && !kept.has(key)) (row[key] as unknown) = NaN;
  return rows as WithNaN<Row, Kept>[];
}
