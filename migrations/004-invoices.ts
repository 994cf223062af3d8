import type { Kysely } from 'kysely'

export async function up(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('invoice')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('tenant_id', 'integer', (column) => column.notNull())
    .addColumn('recipient', 'text', (column) => column.notNull())
    .addColumn('tax_percent', 'integer', (column) => column.notNull())
    .addColumn('issued_at', 'integer', (column) => column.notNull())
    .addColumn('paid_at', 'integer')
    .addColumn('deleted_at', 'integer')
    .addColumn('updated_by', 'text')
    .addColumn('version', 'integer', (column) => column.notNull().defaultTo(1))
    .execute()
  await db.schema
    .createTable('invoice_line')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('invoice_id', 'integer', (column) => column.notNull().references('invoice.id'))
    .addColumn('title', 'text', (column) => column.notNull())
    .addColumn('unit_cents', 'integer', (column) => column.notNull())
    .addColumn('quantity', 'integer', (column) => column.notNull())
    .addColumn('deleted_at', 'integer')
    .execute()
  await db.schema.createIndex('invoice_tenant').on('invoice').column('tenant_id').execute()
  await db.schema.createIndex('invoice_line_invoice').on('invoice_line').column('invoice_id').execute()
}

export async function down(db: Kysely<unknown>): Promise<void> {
  for (const table of ['invoice_line', 'invoice']) await db.schema.dropTable(table).execute()
}
