import { once } from 'node:events'
import { changes, saveChanges, withContext } from 'kysely-computed'
import { load } from '../fixture/scenario.ts'
import { connect } from './connect.ts'

// One of several processes that save at once. It tells its parent of each save, and then tries the failed ones again.

const { url, spareUrl, ids, sharedId } = JSON.parse(process.argv[2])
const [db, spare] = [connect(url), connect(spareUrl)]
const jobs = []
for (const id of ids)
  jobs.push({ id, objects: await Promise.all((id % 3 ? [id] : [id, sharedId]).map((each) => load(db, each))) })
const waitForParent = async (state) => {
  process.send({ state })
  await once(process, 'message')
}
await waitForParent('loaded')

const failed = []
const queue = jobs.values()
const work = async () => {
  for (const { id, objects } of queue) {
    await withContext({ user: `user ${id}` }, async () => {
      await new Promise(setImmediate)
      for (const product of objects) product.code = -id
      const error = await saveChanges(db, ...objects).catch((error) => error.code ?? error.message)
      if (error) failed.push(objects)
      process.send({ id, error, pending: objects.map((product) => changes(product)) })
    })
  }
}
await Promise.all([work(), work(), work()])
await waitForParent('saved')

// One process at a time, so that these do not conflict.
for (const objects of failed) await saveChanges(spare, ...objects)
process.exit()
