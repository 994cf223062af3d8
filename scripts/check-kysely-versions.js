// Runs the suite in a copy of the checkout, on the oldest Kysely of each supported line and on the newest of all.
// node scripts/check-kysely-versions.js [versions…]
import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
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
const env = { ...process.env, PATH: join(folder, 'node_modules', nodePackage, 'bin') + delimiter + process.env.PATH }
const run = runnerIn(folder, env)
const runWithoutServers = runnerIn(folder, { ...env, TEST_POSTGRES_URL: '', TEST_MYSQL_URL: '', TEST_ALL_ENGINES: '' })
const SUITE = ['node_modules/vitest/vitest.mjs', 'run']

/**
 * Kysely 0.29.0 gives each plugin the driver's result, so any plugin undoes a CamelCasePlugin before it. The suite
 * has many such pairs, and gets the chaining that 0.29.1 restored.
 */
function chainResults() {
  const file = join(folder, 'node_modules/kysely/dist/query-executor/query-executor-base.js')
  const source = readFileSync(file, 'utf8')
  writeFileSync(file, source.replace('plugin.transformResult(args)', 'plugin.transformResult({ ...args, result })'))
}

for (const version of versions) {
  install(`kysely@${version}`, 'better-sqlite3@13', `${nodePackage}@22`)
  if (version === '0.29.0') chainResults()
  const installed = "process.version + ' ' + require('./node_modules/kysely/package.json').version"
  run('node', '-e', `require('node:assert').match(${installed}, /^v22.* ${version}\\b/)`)
  if (version === versions.at(-1)) run('node', ...SUITE)
  else {
    // The servers take long, so the older versions meet them only in the tests of query trees.
    runWithoutServers('node', ...SUITE)
    run('node', ...SUITE, 'test/query', 'test/objects')
  }
}
