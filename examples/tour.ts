import type { Compilable } from 'kysely'
import { changes, onChange, saveChanges, verify, withContext, withLocale } from 'kysely-computed'
import { openDatabase } from './database.js'
import { people, search } from './people.js'
import { customers } from './shop.js'

const db = await openDatabase()

/** Prints a query as it is written, its SQL and its rows. */
async function show(title: string, build: () => Compilable<object>): Promise<void> {
  const query = build().compile()
  console.log(`\n# ${title}\n${String(build).replace(/^.*?=>\s*/, '')}\n\n${query.sql}`)
  if (query.parameters.length > 0) console.log(query.parameters)
  console.table((await db.executeQuery(query)).rows)
}

await show('Filter and sort by a getter', () =>
  db.selectFrom('person').select(['id', 'fullName']).where('fullName', 'like', 'A%').orderBy('fullName'),
)
await show('Group by a getter', () =>
  db
    .selectFrom('person')
    .select((eb) => ['century', eb.fn.countAll().as('people')])
    .groupBy('century')
    .orderBy('century'),
)

for (const locale of ['en', 'de-CH']) {
  await withLocale(locale, () =>
    show(`The same query in ${locale}`, () =>
      db.selectFrom('country').select(['code', 'name']).where('name', 'like', 'Ge%').orderBy('name'),
    ),
  )
}
await show('One search over students and teachers', () =>
  db.selectFrom('named').select(['entityTable', 'displayName']).where(search.on('named', 'ER')).orderBy('displayName'),
)

await show('Getters across relations', () =>
  db.selectFrom('customer').select(['name', 'countryName', 'spent', 'bigOrders']).orderBy('spent', 'desc'),
)
const { rows, mismatches } = await verify(db, customers)
console.log(`verify: ${rows} customers, ${mismatches.length} mismatches between getters and SQL`)

await withContext({ user: 'editor' }, async () => {
  await show('A write runs the setter, and is stamped', () =>
    db
      .updateTable('person')
      .set({ fullName: 'Ada King' })
      .where('id', '=', 1)
      .returning(['fullName', 'editDate', 'editor']),
  )

  console.log('\n# Track an object, and save what changed')
  const row = await db.selectFrom('person').select(people.stored).where('id', '=', 1).executeTakeFirstOrThrow()
  const ada = people.track(people.hydrate(row))
  onChange(ada, ({ property, previous, value }) => console.log(`${property}: ${previous} → ${value}`))
  ada.lastName = 'Lovelace'
  console.log(changes(ada))
  await saveChanges(db, ada)
})

await db.destroy()
