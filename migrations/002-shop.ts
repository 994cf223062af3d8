import type { Kysely } from 'kysely'

export async function up(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('customer')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('name', 'text', (column) => column.notNull())
    .addColumn('limit', 'real', (column) => column.notNull())
    .addColumn('country_code', 'text', (column) => column.references('country.code'))
    .execute()
  await db.schema
    .createTable('product')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('name', 'text', (column) => column.notNull())
    .execute()
  await db.schema
    .createTable('order')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('customer_id', 'integer', (column) => column.notNull().references('customer.id'))
    .execute()
  await db.schema
    .createTable('order_line')
    .addColumn('order_id', 'integer', (column) => column.notNull().references('order.id'))
    .addColumn('product_id', 'integer', (column) => column.notNull().references('product.id'))
    .addColumn('price', 'real', (column) => column.notNull())
    .addColumn('quantity', 'integer', (column) => column.notNull())
    .addPrimaryKeyConstraint('order_line_key', ['order_id', 'product_id'])
    .execute()
  await db.schema.createIndex('order_customer').on('order').column('customer_id').execute()
}

export async function down(db: Kysely<unknown>): Promise<void> {
  for (const table of ['order_line', 'order', 'product', 'customer']) await db.schema.dropTable(table).execute()
}
