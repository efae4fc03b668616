import { expect, test } from 'vitest';
import { snakeCase } from '../../src/base/field-names.js';
import { migrate } from '../../src/store/migrate.js';
import { TABLES, VIEWS } from '../../src/store/schema/schema.js';
import { emptyDatabase } from '../support/database.js';

test('the declared schema is the migrated one', async () => {
  const { db, query } = await emptyDatabase();
  await migrate(db);
  const columns = await query(`
    select table_name, column_name, udt_name, table_type = 'VIEW' as in_view, is_nullable = 'YES' as nullable,
      is_nullable = 'YES' or column_default is not null or is_identity = 'YES' as optional
    from information_schema.columns join information_schema.tables using (table_schema, table_name)
    where table_schema = 'reefcast' and table_name not like 'kysely%'`);
  // Postgres does not know which columns of a view can be null.
  const describe = (table, column, type, inView, { nullable, optional }) =>
    `${table}.${column} ${type} ${inView ? 'in a view' : `nullable: ${nullable}, optional: ${optional}`}`;
  const declared = Object.entries({ ...TABLES, ...VIEWS }).flatMap(([table, fields]) =>
    Object.entries(fields).map(([field, column]) =>
      describe(snakeCase(table), snakeCase(field), column.type, table in VIEWS, column),
    ),
  );
  expect(declared.sort()).toEqual(
    columns.map((row) => describe(row.table_name, row.column_name, row.udt_name, row.in_view, row)).sort(),
  );
});
