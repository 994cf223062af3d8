import { currentLocale, withLocale } from 'kysely-computed'
import { runScenario } from '../fixture/scenario.ts'
import { sweep } from '../fixture/sweep.ts'

const { db, engine } = await import(`./${process.env.DRIVER}.ts`)
const scenario = await runScenario(db, engine ? 'sqlite' : 'postgres')
const later = (tag: string) => withLocale(tag, () => new Promise((resolve) => setTimeout(resolve)).then(currentLocale))
const beside = await Promise.all([later('de'), later('fr')])
console.log(JSON.stringify({ scenario, beside, sweep: engine && (await sweep(db, engine)) }))
await db.destroy()
