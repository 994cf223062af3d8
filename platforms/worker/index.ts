import { ComputedError, saveChanges, sqliteEngine, withContext } from 'kysely-computed'
import { load, runScenario } from '../fixture/scenario.ts'
import { sweep } from '../fixture/sweep.ts'
import { connect } from './db.ts'

/** Requests that overlap, each as its own user and in its own locale. */
function overlap(db, id: number) {
  return withContext({ user: `user ${id}`, locale: id % 4 === 1 ? 'de' : 'en' }, async () => {
    const product = await load(db, id)
    await new Promise((resolve) => setTimeout(resolve, 200))
    product.net++
    await saveChanges(db, product)
    return db.selectFrom('product').select(['name', 'editor']).where('id', '=', id).executeTakeFirst()
  })
}

export default {
  async fetch(request: Request, env) {
    const db = connect(env.DB)
    const job = new URL(request.url).pathname.slice(1)
    try {
      if (job === 'scenario') return Response.json(await runScenario(db, 'sqlite'))
      return Response.json(await (job === 'sweep' ? sweep(db, sqliteEngine(env.DB)) : overlap(db, Number(job))))
    } catch (error) {
      return Response.json({ error: error instanceof ComputedError ? error.message : error.stack })
    }
  },
}
