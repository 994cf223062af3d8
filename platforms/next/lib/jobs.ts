import { AsyncLocalStorage } from 'node:async_hooks'
import { expression, saveChanges } from 'kysely-computed'
import { load, runScenario } from '../../fixture/scenario.ts'
import { Product, products } from '../../fixture/shop.ts'
import { db } from './db.ts'
import { inRequest } from './request.ts'

const loadings: Set<unknown> = Reflect.get(globalThis, 'loadings') ?? new Set()
Reflect.set(globalThis, 'loadings', loadings.add(Product))

const visits = new AsyncLocalStorage<number>()
const isVisited = expression(products, (product) => product.id === visits.getStore())

/** The same in a route handler and in a page, which may each have their own copy of every module. */
export async function runJob(job: string) {
  if (job === 'scenario') return runScenario(db, 'postgres')
  if (job === 'loadings') return loadings.size
  if (job === 'visited')
    return visits.run(21, () => db.selectFrom('product').select('id').where(isVisited.on('product')).execute())
  return inRequest(async () => {
    const product = await load(db, Number(job))
    product.net++
    await saveChanges(db, product)
    await db
      .updateTable('product')
      .set({ code: 1 })
      .where('id', '=', product.id + 100)
      .execute()
    const rows = db
      .selectFrom('product')
      .select(['name', 'editor'])
      .where('id', 'in', [product.id, product.id + 100])
    return { onObject: product.name, rows: await rows.orderBy('id').execute() }
  })
}
