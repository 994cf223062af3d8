import type { Kysely } from 'kysely'

export async function up(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('person')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('first_name', 'text', (column) => column.notNull())
    .addColumn('last_name', 'text', (column) => column.notNull())
    .addColumn('birth_year', 'integer', (column) => column.notNull())
    .addColumn('edit_date', 'text')
    .addColumn('editor', 'text')
    .execute()
  await db.schema
    .createTable('student')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('name', 'text', (column) => column.notNull())
    .addColumn('matr_no', 'text', (column) => column.notNull())
    .execute()
  await db.schema
    .createTable('teacher')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('name', 'text', (column) => column.notNull())
    .execute()
  await db.schema
    .createTable('country')
    .addColumn('code', 'text', (column) => column.primaryKey().notNull())
    .addColumn('english_name', 'text', (column) => column.notNull())
    .addColumn('german_name', 'text')
    .execute()
}

export async function down(db: Kysely<unknown>): Promise<void> {
  for (const table of ['country', 'teacher', 'student', 'person']) await db.schema.dropTable(table).execute()
}
