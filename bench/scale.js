import { strictEqual } from 'node:assert'
import { execFileSync } from 'node:child_process'
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { bundledModules, javascriptSchema, typescriptSchema } from './generated-schema.js'
import { EntityPlugin, entity, sqliteEngine, withLocale } from './library.js'
import { compare, formatTime, median } from './measure.js'
import { connect } from './workload.js'

mkdirSync('.tmp', { recursive: true })

console.log(
  '\nStart-up in a fresh process: entity() and the plugin, 5 properties each (target: under 350 ms for 200, and 600 ms in the bundle)',
)
for (const [count, hasOuterNames, otherNames = 0] of [[200], [200, true], [200, true, 40_000], [2000]]) {
  const script = `import { EntityPlugin, entity, sqliteEngine } from '../library.js'
    ${bundledModules(otherNames)}
    ${javascriptSchema(count, hasOuterNames)}
    const start = performance.now()
    const entities = declareAll(entity)
    const plugin = new EntityPlugin({ engine: sqliteEngine(), entities })
    console.log(JSON.stringify([performance.now() - start, plugin.explain(entities[0], 'isAdult').sql]))`
  writeFileSync('.tmp/start.js', script)
  const runs = Array.from({ length: 11 }, () => JSON.parse(execFileSync(process.execPath, ['.tmp/start.js'])))
  strictEqual(runs[0][1], '"age" >= 1')
  console.log(
    `  ${count} entities${hasOuterNames ? ', reading 400 closures' : ''}${otherNames ? `, beside ${otherNames} top-level names` : ''}: ${formatTime(median(runs.map(([ms]) => ms)))}`,
  )
}

console.log('\nHeap over a million executed queries, each under a new locale tag')
const localized = entity(class {}, {
  table: 'person',
  key: 'id',
  columns: { id: 'integer', firstName: 'text', lastName: 'text' },
  computed: { name: { get: (p) => p.firstName, locales: { de: (p) => p.lastName } } },
})
const { db } = connect((database) => [new EntityPlugin({ engine: sqliteEngine(database), entities: [localized] })])
for (let i = 1; i <= 1_000_000; i++) {
  const row = await withLocale(`${i % 2 ? 'de' : 'en'}-x-${i}`, () =>
    db.selectFrom('person').select('name').where('id', '=', 1).executeTakeFirst(),
  )
  strictEqual(row.name, i % 2 ? 'Last1' : 'First1')
  // Lets the driver's statements be finalized.
  if (i % 1000 === 0) await new Promise(setImmediate)
  if (![10_000, 100_000, 1_000_000].includes(i)) continue
  globalThis.gc()
  console.log(`  after ${i}: ${(process.memoryUsage().heapUsed / 2 ** 20).toFixed(1)} MB`)
}

console.log('\nSize of the input against compile time, and hostile definitions')
const sized = {
  'chained conditions': [
    100,
    (n) =>
      Array.from({ length: n }).reduce(
        (query, _, i) => query.where('name', '<>', `${i}`),
        db.selectFrom('person').select('id'),
      ),
  ],
  'values in a list': [
    3000,
    (n) =>
      db
        .selectFrom('person')
        .select('id')
        .where('name', 'in', Array.from({ length: n }, String)),
  ],
  'inserted rows': [
    1000,
    (n) =>
      db.insertInto('person').values(Array.from({ length: n }, (_, id) => ({ id, firstName: 'a', lastName: 'b' }))),
  ],
}
for (const [name, [size, build]] of Object.entries(sized)) {
  const times = [size, size * 10].map(build).map((query) => {
    const runs = Array.from({ length: 101 }, () => {
      const start = performance.now()
      query.compile()
      return performance.now() - start
    })
    return formatTime(median(runs))
  })
  console.log(`  ${size} and ${size * 10} ${name}: ${times.join(', ')}`)
}
const doubling = Array.from({ length: 30 }, (_, i) =>
  i === 0 ? 'p0: (r) => r.id' : `p${i}: (r) => r.p${i - 1} / (r.p${i - 1} - 1)`,
)
const hostile = {
  '30 properties that each use the one before twice': `{ ${doubling.reverse()} }`,
  '30 ifs that test and square a local': `{ p: (r) => { let n = r.id; ${'if (n > 5) n = n * n;'.repeat(30)} return n } }`,
}
for (const [name, computed] of Object.entries(hostile)) {
  const script = `import { EntityPlugin, entity, sqliteEngine } from './library.js'
    const start = performance.now()
    try { new EntityPlugin({ engine: sqliteEngine(), entities: [entity(class {}, { table: 't', key: 'id', columns: { id: 'integer' }, computed: ${computed} })] }) }
    catch ({ code }) { console.log(code, 'after', Math.round(performance.now() - start), 'ms, peak memory', process.resourceUsage().maxRSS >> 10, 'MB') }`
  console.log(`  ${name}: ${execFileSync(process.execPath, ['--input-type=module', '-e', script]).toString().trim()}`)
}

const tsc = (name) => {
  writeFileSync(`.tmp/${name}.ts`, typescriptSchema(200, name))
  const options = [
    '--noEmit',
    '--strict',
    '--skipLibCheck',
    '--target',
    'es2022',
    '--module',
    'nodenext',
    '--types',
    'node',
  ]
  return () =>
    execFileSync(process.execPath, ['../node_modules/typescript/bin/tsc', ...options, `.tmp/${name}.ts`], {
      encoding: 'utf8',
    })
}
await compare(
  'tsc on 200 entities, with one query each',
  { 'Database type by hand': tsc('hand'), 'kysely-computed': tsc('ours'), 'Over a generated type': tsc('overlay') },
  { check: (output) => output, expected: '', target: 1.5, rounds: 5 },
)

rmSync('.tmp', { recursive: true })
