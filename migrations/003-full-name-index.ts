import { type Kysely, sql } from 'kysely'

// The SQL is frozen from plugin.explain(people, 'fullName'), so this migration means the same when the getter changes.
export async function up(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createIndex('person_full_name')
    .on('person')
    .expression(sql`("first_name" || ' ' || "last_name")`)
    .execute()
}

export async function down(db: Kysely<unknown>): Promise<void> {
  await db.schema.dropIndex('person_full_name').execute()
}
