// Serves the playground on loopback: npm run playground. With `-- --test`, it tests the page in Chromium.
import { statSync } from 'node:fs'
import { runnerIn } from './scratch.js'

const run = runnerIn('playground')
const changedAt = (file) => statSync(`playground/${file}`, { throwIfNoEntry: false })?.mtimeMs ?? 0
if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) run('npm', 'ci')

if (process.argv.includes('--test')) {
  run('node', '../node_modules/vitest/vitest.mjs', 'run')
} else {
  const { serve } = await import('../playground/site.js')
  const { url } = await serve(process.env.PORT ? Number(process.env.PORT) : undefined)
  console.log(`The playground is at ${url}. Ctrl+C stops it.`)
}
