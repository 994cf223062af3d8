import { products } from '../../fixture/shop.ts'
import { db } from '../lib/db.ts'
import { inRequest } from '../lib/request.ts'
import { Price } from './price.tsx'

export default function Page() {
  return inRequest(async (locale) => {
    const row = await db
      .selectFrom('product')
      .select([...products.stored, 'label'])
      .where('id', '=', 1)
      .executeTakeFirstOrThrow()
    return (
      <main>
        <h1>{row.label}</h1>
        <Price row={row} locale={locale} />
      </main>
    )
  })
}
