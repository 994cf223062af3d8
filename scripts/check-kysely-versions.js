// Runs the suite in a copy of the checkout, on the oldest Kysely of each supported line and on the newest of all.
// node scripts/check-kysely-versions.js [versions…]
import { execFileSync } from 'node:child_process'
import { cpSync, existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { runnerIn, scratchFolder } from './scratch.js'

const given = process.argv.slice(2)
const versions = given.length > 0 ? given : ['0.28.14', '0.29.0', '0.29']

const folder = scratchFolder()
const files = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
  encoding: 'utf8',
})
for (const file of files.split('\0').filter(existsSync)) cpSync(file, join(folder, file))

// Kysely 0.29 needs Node 22. This better-sqlite3 does too, and needs no compiling.
const nodePackage = `node-${process.platform}-${process.arch}`
const install = (...packages) => runnerIn(folder)('npm', 'install', '--ignore-scripts', '--save-dev', ...packages)
const run = runnerIn(folder, {
  ...process.env,
  PATH: join(folder, 'node_modules', nodePackage, 'bin') + delimiter + process.env.PATH,
})

for (const version of versions) {
  install(`kysely@${version}`, 'better-sqlite3@13', `${nodePackage}@22`)
  const installed = "process.version + ' ' + require('./node_modules/kysely/package.json').version"
  run('node', '-e', `require('node:assert').match(${installed}, /^v22.* ${version}\\b/)`)
  run('node', 'node_modules/vitest/vitest.mjs', 'run')
}
