// Runs the generated tests at length: npm run fuzz -- [the name of one in test/fuzz]
import { spawnSync } from 'node:child_process'
import { randomInt } from 'node:crypto'

const env = { FUZZ_RUNS: '100000', FUZZ_SEED: String(randomInt(2 ** 31)), ...process.env }
console.log(`FUZZ_RUNS=${env.FUZZ_RUNS} FUZZ_SEED=${env.FUZZ_SEED}`)
const args = ['node_modules/vitest/vitest.mjs', 'run', `test/fuzz/${process.argv[2] ?? ''}`]
process.exitCode = spawnSync(process.execPath, args, { env, stdio: 'inherit' }).status ?? 1
