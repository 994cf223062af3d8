import { runScenario } from '../fixture/scenario.ts'
import { sweep } from '../fixture/sweep.ts'

const { db, engine } = await import(`./${process.env.DRIVER}.ts`)
const scenario = await runScenario(db, engine ? 'sqlite' : 'postgres')
console.log(JSON.stringify({ scenario, sweep: engine && (await sweep(db, engine)) }))
await db.destroy()
