// Installs the packed package in platforms/, and runs the tests there: npm run platforms -- [the name of one]
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { runnerIn, scratchFolder } from './scratch.js'

const run = runnerIn('platforms')
const lock = readFileSync('platforms/package-lock.json', 'utf8')
const installedLock = 'platforms/node_modules/.installed-lock'
if (!existsSync(installedLock) || readFileSync(installedLock, 'utf8') !== lock) {
  run('npm', 'ci')
  writeFileSync(installedLock, lock)
}

const folder = scratchFolder()
runnerIn('.')('npm', 'pack', '--silent', '--pack-destination', folder)
// npm would keep an earlier tarball of the same version.
rmSync('platforms/node_modules/kysely-computed', { recursive: true, force: true })
run('npm', 'install', '--no-save', '--ignore-scripts', join(folder, readdirSync(folder)[0]))

run('node', '../node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2))
