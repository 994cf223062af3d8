// Runs the suite on Kysely 0.29 and Node 22, in a copy of the checkout.
import { execFileSync } from 'node:child_process'
import { cpSync, existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { runnerIn, scratchFolder } from './scratch.js'

const folder = scratchFolder()
const files = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
  encoding: 'utf8',
})
for (const file of files.split('\0').filter(existsSync)) cpSync(file, join(folder, file))

const nodePackage = `node-${process.platform}-${process.arch}`
runnerIn(folder)(
  'npm',
  'install',
  '--ignore-scripts',
  '--save-dev',
  'kysely@0.29',
  'better-sqlite3@13',
  `${nodePackage}@22`,
)

const run = runnerIn(folder, {
  ...process.env,
  PATH: join(folder, 'node_modules', nodePackage, 'bin') + delimiter + process.env.PATH,
})
run(
  'node',
  '-e',
  "require('node:assert').match(process.version + ' ' + require('./node_modules/kysely/package.json').version, /^v22.* 0\\.29/)",
)
run('node', 'node_modules/vitest/vitest.mjs', 'run')
