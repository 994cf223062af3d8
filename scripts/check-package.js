// Installs the package as users do, outside the checkout, and runs the README's first example and the
// tutorial there.
import { strictEqual } from 'node:assert'
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { runnerIn, scratchFolder } from './scratch.js'
import { followTutorial, setupCommands, TUTORIAL } from './tutorial.js'

const checkout = process.cwd()
const folder = scratchFolder()
const run = runnerIn(folder)
const write = (name, text) => writeFileSync(join(folder, name), text)
const pinned = (name) => `${name}@${JSON.parse(readFileSync(`node_modules/${name}/package.json`, 'utf8')).version}`
// The same version is built already.
const copySqliteBuild = (to) =>
  cpSync('node_modules/better-sqlite3/build', join(to, 'node_modules/better-sqlite3/build'), { recursive: true })

runnerIn(checkout)('npm', 'pack', '--silent', '--pack-destination', folder)
const [tarball] = readdirSync(folder)
write('package.json', '{ "private": true }')
const tools = ['typescript@7', 'publint@0.3', '@arethetypeswrong/cli@0.18']
run(
  'npm',
  'install',
  '--ignore-scripts',
  `./${tarball}`,
  ...tools,
  ...['kysely', 'better-sqlite3', '@types/better-sqlite3', '@types/node'].map(pinned),
)
copySqliteBuild(folder)

run('npx', 'publint', '--strict', tarball)
run('npx', 'attw', '--no-definitely-typed', tarball)

const [, example] = /^```ts\n(.*?)^```/ms.exec(readFileSync('README.md', 'utf8'))
const [, expected] = /\/\/ → (.*)/.exec(example)
const imports = `import { deepStrictEqual } from 'node:assert'\n${example.match(/^import .*\n/gm).join('')}`
const body = `${example.replace(/^import .*\n/gm, '')}deepStrictEqual(rows, ${expected})\n`
write('first.mts', imports + body)
write('first.cts', `${imports}async function main() {\n${body}}\nmain()`)
write(
  'contexts.mjs',
  `import { deepStrictEqual } from 'node:assert'
  import { currentLocale, withLocale } from 'kysely-computed'
  const later = (tag) => withLocale(tag, () => new Promise(setImmediate).then(currentLocale))
  deepStrictEqual(await Promise.all([later('de'), later('fr')]), ['de', 'fr'])`,
)
cpSync('test/types/api.ts', join(folder, 'api.mts'))
const compilerOptions = {
  strict: true,
  target: 'es2022',
  module: 'nodenext',
  types: ['node'],
  declaration: true,
  outDir: 'out',
}
write('tsconfig.json', JSON.stringify({ compilerOptions, include: ['*.mts', '*.cts'] }))

run('node', join(checkout, 'node_modules/typescript/bin/tsc'))
run('npx', 'tsc')
run('npx', 'tsc', '-p', join(checkout, 'tsconfig.json'))

function runGenerate() {
  run(
    'node',
    '-e',
    "new (require('better-sqlite3'))('shop.sqlite').exec('create table if not exists item (id integer primary key)')",
  )
  run('npx', '--no', 'kysely-computed', 'generate', '--url', 'shop.sqlite', '--out', 'tables.mts')
  run('npx', '--no', 'kysely-computed', 'generate', '--url', 'shop.sqlite', '--out', 'tables.mts', '--check')
}

function runExample() {
  runGenerate()
  run('node', 'out/first.mjs')
  run('node', 'out/first.cjs')
  // Node before 20.16 gives its modules to an import only.
  run('node', '--import', 'data:text/javascript,delete process.getBuiltinModule', 'contexts.mjs')
  // Loaders that cannot require() an ES module get the CommonJS build.
  run('node', '--no-experimental-require-module', 'out/first.cjs')
}
runExample()

function runTutorial() {
  const empty = scratchFolder()
  const runThere = runnerIn(empty, { ...process.env, npm_config_ignore_scripts: 'true' })
  const local = { 'kysely-computed': join(folder, tarball), 'better-sqlite3@12': pinned('better-sqlite3') }
  for (const words of setupCommands()) runThere(...words.map((word) => local[word] ?? word))
  copySqliteBuild(empty)
  strictEqual(followTutorial(empty), readFileSync(TUTORIAL, 'utf8'))
  writeFileSync(join(empty, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
  runThere('node', join(checkout, 'node_modules/typescript/bin/tsc'), '--noEmit')
}
runTutorial()

// This installs the last commit, and builds it with its own development dependencies.
run('npm', 'uninstall', '--ignore-scripts', 'kysely-computed')
run('npm', 'install', `git+${pathToFileURL(checkout)}`)
runExample()
