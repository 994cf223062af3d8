import { execFileSync, spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import * as babel from '@babel/core'
import * as swc from '@swc/core'
import * as esbuild from 'esbuild'
import { createInstrumenter } from 'istanbul-lib-instrument'
import { EntityPlugin, sqliteEngine } from 'kysely-computed'
import { minify_sync as terser } from 'terser'
import ts from 'typescript'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { sampleEntity } from '../support/oracle.js'
import expected from './fixture/expected.json'

const FIXTURE = resolve('test/toolchains/fixture')
const WORK = resolve('.tmp/toolchains')
const FILES = readdirSync(FIXTURE).filter((name) => name.endsWith('.ts'))
/** The programs run as they would outside a test runner. */
const ENV = { ...process.env, VITEST: '' }
const node = (args, env = {}) => execFileSync(process.execPath, args, { encoding: 'utf8', env: { ...ENV, ...env } })

beforeAll(() => {
  // The compiled fixtures import the library by name, so it is bundled into a package beside them.
  const library = join(WORK, 'node_modules/kysely-computed')
  esbuild.buildSync({
    entryPoints: ['src/index.ts'],
    bundle: true,
    packages: 'external',
    format: 'cjs',
    platform: 'node',
    outfile: join(library, 'index.js'),
  })
  writeFileSync(join(library, 'package.json'), '{}')
})
afterAll(() => rmSync(WORK, { recursive: true, force: true }))

let serial = 0
function write(type, files) {
  const folder = join(WORK, String(++serial))
  mkdirSync(folder)
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ type }))
  for (const [name, code] of files) writeFileSync(join(folder, name.replace(/ts$/, 'js')), code)
  return join(folder, 'main.js')
}

const fileByFile = (type, compile) =>
  write(
    type,
    FILES.map((name) => [name, compile(readFileSync(join(FIXTURE, name), 'utf8'), name)]),
  )
const tsc = (target, module) => (source) =>
  ts.transpileModule(source, { compilerOptions: { target, module, esModuleInterop: true } }).outputText
const bundle = (options = {}) =>
  esbuild.buildSync({
    entryPoints: [join(FIXTURE, 'main.ts')],
    bundle: true,
    packages: 'external',
    format: 'esm',
    write: false,
    tsconfigRaw: {},
    ...options,
  }).outputFiles[0].text
const single = (code) => write('module', [['main.ts', code]])
const withSwc = (target, type, minify) => (source) =>
  swc.transformSync(source, {
    jsc: { parser: { syntax: 'typescript' }, target, ...(minify && { minify: { compress: true, mangle: true } }) },
    module: { type },
    minify,
  }).code
const withBabel = (targets) => (source, filename) =>
  babel.transformSync(source, {
    filename,
    presets: [
      ['@babel/preset-env', { targets, modules: 'commonjs' }],
      ['@babel/preset-typescript', { allowDeclareFields: true }],
    ],
  }).code
const instrumented = (compile) => (source, name) =>
  createInstrumenter({ esModules: true }).instrumentSync(compile(source, name), name)

test.each(
  Object.entries({
    'tsc, ES2017, CommonJS': () => [fileByFile('commonjs', tsc('es2017', 'commonjs'))],
    'tsc, ES2017, ESM': () => [fileByFile('module', tsc('es2017', 'esnext'))],
    'tsc, ESNext, CommonJS': () => [fileByFile('commonjs', tsc('esnext', 'commonjs'))],
    'tsc, ESNext, ESM': () => [fileByFile('module', tsc('esnext', 'esnext'))],
    'esbuild, file by file': () => [
      fileByFile(
        'commonjs',
        (source) => esbuild.transformSync(source, { loader: 'ts', format: 'cjs', target: 'es2017' }).code,
      ),
    ],
    'esbuild, bundled': () => [single(bundle())],
    'esbuild, minified': () => [single(bundle({ minify: true }))],
    'esbuild, minified for ES2017': () => [single(bundle({ minify: true, target: 'es2017' }))],
    'esbuild, keep-names': () => [single(bundle({ keepNames: true }))],
    'esbuild, minified with keep-names': () => [single(bundle({ minify: true, keepNames: true }))],
    terser: () => [single(terser(bundle(), { module: true, compress: { passes: 2 } }).code)],
    'terser, file by file': () => [
      fileByFile('commonjs', (source) => terser(tsc('es2017', 'commonjs')(source), { toplevel: true }).code),
    ],
    'swc, ES2017, CommonJS': () => [fileByFile('commonjs', withSwc('es2017', 'commonjs'))],
    'swc, ESM': () => [fileByFile('module', withSwc('es2022', 'es6'))],
    'swc, minifying a bundle': () => [single(withSwc('es2022', 'es6', true)(bundle()))],
    'Babel, current Node': () => [fileByFile('commonjs', withBabel({ node: 'current' }))],
    'Babel, Node 12': () => [fileByFile('commonjs', withBabel({ node: '12' }))],
    tsx: () => ['--import', 'tsx', join(FIXTURE, 'main.ts')],
    'Istanbul, ESM': () => [fileByFile('module', instrumented(tsc('esnext', 'esnext')))],
    "Istanbul and Babel, as Jest's coverage": () => [
      fileByFile('commonjs', (source, name) =>
        withBabel({ node: 'current' })(instrumented(tsc('esnext', 'esnext'))(source, name), name),
      ),
    ],
  }),
)('%s', (_, build) => {
  const args = build()
  for (const NO_CLOSURES of ['', 'true'])
    expect(JSON.parse(node(args, { TSX_TSCONFIG_PATH: 'test/tsconfig.json', NO_CLOSURES }))).toEqual(expected)
})

test('V8 coverage', () => {
  expect(JSON.parse(node([single(bundle())], { NODE_V8_COVERAGE: join(WORK, 'v8') }))).toEqual(expected)
})

test.each(['istanbul', 'v8'])('Vitest with %s coverage', (provider) => {
  const coverage = [
    '--coverage',
    `--coverage.provider=${provider}`,
    `--coverage.reportsDirectory=${join(WORK, provider)}`,
    '--coverage.reporter=json',
    '--coverage.include=test/toolchains/fixture/*.ts',
  ]
  node(['node_modules/vitest/vitest.mjs', 'run', 'test/toolchains/in-vitest', ...coverage])
  const { s, b } = JSON.parse(readFileSync(join(WORK, provider, 'coverage-final.json'), 'utf8'))[
    join(FIXTURE, 'person.ts')
  ]
  expect(Math.max(...Object.values(s))).toBeGreaterThan(0)
  // The sides of a branch are told apart.
  expect(Object.values(b).some(([first, second]) => first !== second)).toBe(true)
})

test.each([
  [
    'mangled columns',
    () => bundle({ minify: true, mangleProps: /^nickName$/ }).replace(/\b\w{1,2}:"text\?"/, 'nickName:"text?"'),
    /mangles property names/,
  ],
  [
    'mangled getters',
    () =>
      bundle({ minify: true, mangleProps: /^mayVote$/ }).replace(
        /"getter",\w{1,2}:"getter"/,
        '"getter",mayVote:"getter"',
      ),
    /mangles property names/,
  ],
  [
    'stripped source',
    () => `Function.prototype.toString = () => 'function () { [bytecode] }';${bundle()}`,
    /source-unavailable/,
  ],
  [
    'blanked source',
    () => `Function.prototype.toString = () => '\\u200b'.repeat(40);${bundle()}`,
    /bytecode compilation/,
  ],
  [
    'a field that ES2017 output defines over the getter',
    () => bundle({ target: 'es2017' }).replace('__publicField(this, "age");', '$& __publicField(this, "badge");'),
    /declare readonly badge/,
  ],
])('%s: an error that names the cause', (_, build, message) => {
  const { status, stderr } = spawnSync(process.execPath, [single(build())], { encoding: 'utf8' })
  expect(stderr).toMatch(message)
  expect(status).toBe(1)
})

const spawn = (args, env = {}) => spawnSync(process.execPath, args, { encoding: 'utf8', env: { ...ENV, ...env } })

test('modules minified one by one translate, and without closures the error names the cause', () => {
  const main = fileByFile('module', withSwc('es2022', 'es6', true))
  expect(JSON.parse(node([main]))).toEqual(expected)
  expect(spawn([main], { NO_CLOSURES: 'true' }).stderr).toMatch(
    /'MARK' comes from outside[\s\S]*bundle before minifying/,
  )
})

describe('a helper with a table of its own', () => {
  const SOURCES = {
    'tax.ts': `const TAX_RATES: Record<string, number> = { DE: 0.19, FR: 0.2 }
      export const withTax = (net: number, country: string) => Math.round(net * (1 + (TAX_RATES[country] ?? 0)))`,
    'other.ts': "import { withTax } from './tax.js'; console.log(withTax(1, 'DE'))",
    'main.ts': `import Database from 'better-sqlite3'
      import { Kysely, SqliteDialect } from 'kysely'
      import { EntityPlugin, entity, sqliteEngine } from 'kysely-computed'
      import { withTax } from './tax.js'
      const SHIPPING: Record<string, number> = { DE: 5, FR: 7 }
      const sealed = (target: unknown, _?: unknown) => {}
      @sealed class Sale {
        static FREE_FROM = 50
        get gross() { return withTax(this.net, this.country) }
        get shipping() { return this.net > Sale.FREE_FROM ? 0 : SHIPPING[this.country] }
      }
      const columns = { net: 'integer', country: 'text' }
      const sales = entity(Sale, { table: 'sale', key: 'net', columns, computed: { gross: 'getter', shipping: 'getter' } })
      const database = new Database(':memory:').exec("create table sale as select 100 as net, 'DE' as country union all select 10, 'FR'")
      const plugins = [new EntityPlugin({ engine: sqliteEngine(), entities: [sales] })]
      new Kysely({ dialect: new SqliteDialect({ database }), plugins }).selectFrom('sale').select(['gross', 'shipping']).execute().then((rows) => console.log(JSON.stringify(rows)))`,
  }
  const compiled = (compile, type = 'module') =>
    write(
      type,
      Object.entries(SOURCES).map(([name, source]) => [name, compile(source)]),
    )
  const decorated =
    (experimentalDecorators, module = 'esnext') =>
    (source) =>
      ts.transpileModule(source, {
        compilerOptions: { target: 'es2022', module, esModuleInterop: true, experimentalDecorators },
      }).outputText

  test.each(
    Object.entries({
      'legacy decorators': () => compiled(decorated(true, 'commonjs'), 'commonjs'),
      'standard decorators': () => compiled(decorated(false)),
      'minified one by one': () =>
        compiled((source) => terser(decorated(true)(source), { module: true, compress: false }).code),
      'split into minified chunks': () => {
        const folder = dirname(compiled(decorated(true)))
        const entryPoints = ['main.js', 'other.js'].map((name) => join(folder, name))
        esbuild.buildSync({
          entryPoints,
          bundle: true,
          splitting: true,
          minify: true,
          packages: 'external',
          format: 'esm',
          outdir: join(folder, 'out'),
          tsconfigRaw: {},
        })
        return join(folder, 'out/main.js')
      },
    }),
  )('%s, with no `uses`', (_, build) => {
    expect(JSON.parse(node([build()]))).toEqual([
      { gross: 119, shipping: 0 },
      { gross: 12, shipping: 7 },
    ])
  })

  test('two tables with one letter: closures tell them apart, and `uses` alone is refused', () => {
    const withTax = new Function('t', 'return (net, country) => net * (1 + t[country])')({ DE: 0.19 })
    const [gross, uses] = new Function('t', 'withTax', 'return [(r) => withTax(r.x, r.s), () => [t, withTax]]')(
      { DE: 5 },
      withTax,
    )
    const entities = [sampleEntity({ gross }, { uses })]
    expect(new EntityPlugin({ engine: sqliteEngine(), entities }).explain(entities[0], 'gross').sql).toContain('0.19')
    expect(() => new EntityPlugin({ engine: sqliteEngine(), entities, closures: false })).toThrow(
      /another value of that name/,
    )
  })
})

describe('in a large bundle', () => {
  const NAMES = Array.from({ length: 2500 }, (_, i) => `v${i}`)
  const start = (declarations, afterwards) =>
    spawn([
      single(`import inspector from 'node:inspector'
          import Database from 'better-sqlite3'
          import { Kysely, SqliteDialect } from 'kysely'
          import { EntityPlugin, entity, sqliteEngine, verify } from 'kysely-computed'
          let ${NAMES.map((name, i) => `${name} = ${i}`)}
          globalThis.keep = () => [${NAMES}]
          let copies = 0
          const { post } = inspector.Session.prototype
          inspector.Session.prototype.post = function (...args) { copies += args[0] === 'Runtime.getProperties'; post.apply(this, args) }
          ${declarations}
          const items = entity(class {}, { table: 'item', key: 'id', columns: { id: 'integer' }, computed: { first: (r) => r.id + v1, ...computed } })
          const database = new Database(':memory:').exec('create table item (id integer); insert into item values (1), (7)')
          const plugin = new EntityPlugin({ engine: sqliteEngine(database), entities: [items] })
          const atStartUp = copies
          const db = new Kysely({ dialect: new SqliteDialect({ database }), plugins: [plugin] })
          const rows = () => db.selectFrom('item').select(Object.keys(computed)).execute()
          const sql = (name) => plugin.explain(items, name).sql
          const given = await (async () => { ${afterwards} })()
          console.log(JSON.stringify({ given, mismatches: (await verify(db, items)).mismatches }))`),
    ])
  const run = (...program) => {
    const { stdout, stderr } = start(...program)
    expect(stderr).toBe('')
    return JSON.parse(stdout)
  }
  const gives = (given) => ({ given, mismatches: [] })

  test('start-up copies its names once, and they stay live', () => {
    const declarations = `const SIZES = { small: [1, 2] }
      const scaled = (n) => Math.floor(n * v3)
      const computed = { a: (r) => r.id > v5, b: (r) => SIZES.small.includes(r.id), c: (r) => scaled(r.id) }`
    expect(run(declarations, "v3 = 10; return [atStartUp, sql('a'), sql('c'), await rows()]")).toEqual(
      gives([
        1,
        '"id" > 5',
        expect.stringContaining('?'),
        [
          { a: false, b: true, c: 10 },
          { a: true, b: false, c: 70 },
        ],
      ]),
    )
  })

  test("a variable that shadows one of them has its own value and type, and an index's SQL", () => {
    const declarations = `const make = (v5, v6) => ({ a: (r) => r.id > v5, b: (r) => r.id + v6 })
      const computed = make(0, 'th')`
    expect(run(declarations, "return [await rows(), sql('a'), sql('b')]")).toEqual(
      gives([
        [
          { a: true, b: '1th' },
          { a: true, b: '7th' },
        ],
        '"id" > 0',
        expect.stringContaining("'th'"),
      ]),
    )
  })

  test('what a shadowed name holds is never run, and does not get a getter refused', () => {
    const declarations = `const ran = []
      const call = () => ran.push('call')
      const getter = { get n() { return ran.push('getter') } }
      const proxy = new Proxy({}, { get: () => ran.push('proxy'), ownKeys: () => (ran.push('keys'), []) })
      const coerced = { valueOf: () => ran.push('valueOf') }
      const flag = true
      const list = 5
      globalThis.keepToo = () => [call, getter, proxy, coerced, flag, list]
      const make = (call, getter, proxy, coerced, flag, list) => ({
        a: (r) => r.id + call(), b: (r) => r.id + getter.n, c: (r) => r.id + proxy.n, d: (r) => r.id + coerced,
        e: (r) => (flag ? ran.push('branch') : r.id), f: (r) => list.includes(r.id),
      })
      const computed = make(() => 1, { n: 2 }, { n: 3 }, 4, false, [1])`
    expect(run(declarations, 'return [(await rows())[0], ran]')).toEqual(
      gives([{ a: 2, b: 3, c: 4, d: 5, e: 1, f: true }, []]),
    )
  })

  test('a getter that does not translate is still refused at start-up', () => {
    const { stderr } = start('const computed = { a: (r) => Math.sin(r.id * v2) }', 'process.exit()')
    expect(stderr).toMatch(/TranslationError: item.a: sin/)
  })
})

describe('the inspector', () => {
  const unlisted = () => bundle().replace(/uses: \(\) => \[.*\],/, '')
  const after = (prelude, code = unlisted()) => single(`${prelude};\n${code}`)
  const IMPORT = "import inspector from 'node:inspector'"

  test.each(
    Object.entries({
      'beside a debugger': () => [
        after(`${IMPORT}; const other = new inspector.Session(); other.connect(); other.post('Debugger.enable')`),
      ],
      'in a worker thread': () => ['-e', `new (require('node:worker_threads').Worker)(${JSON.stringify(after(''))})`],
      'and leaves no session or port open': () => [
        after(`${IMPORT}
          let [opened, closed] = [0, 0]
          const { connect, disconnect } = inspector.Session.prototype
          Object.assign(inspector.Session.prototype, { connect() { opened++; connect.call(this) }, disconnect() { closed++; disconnect.call(this) } })
          process.on('exit', () => { if (!opened || opened !== closed || inspector.url()) console.error({ opened, closed }) })`),
      ],
    }),
  )('reads closures quietly %s', (_, build) => {
    const { stdout, stderr } = spawn(build())
    expect([stderr, JSON.parse(stdout)]).toEqual(['', expected])
  })

  // Some drivers generate code for their rows, so the query is only compiled.
  test('reads closures where eval is forbidden', () => {
    const compiling = unlisted().replace(
      'const rows = await db',
      'return db.selectFrom("person").select("mayVote").compile().sql; $&',
    )
    expect(node(['--disallow-code-generation-from-strings', after('', compiling)])).toContain('>= 18')
  })

  const LIVE = {
    'state.ts': 'export let userId = 7; export const signIn = (id) => { userId = id }',
    'main.ts': `import inspector from 'node:inspector'
      import { EntityPlugin, entity, sqliteEngine } from 'kysely-computed'
      import { signIn, userId } from './state.js'
      let rate = 2
      const scaled = ({ cents }) => { debugger; return cents * rate }
      const computed = { isMine: (item) => item.id === userId, price: (item) => scaled({ cents: item.id }) }
      const items = entity(class {}, { table: 'item', key: 'id', columns: { id: 'integer' }, computed })
      const plugin = new EntityPlugin({ engine: sqliteEngine(), entities: [items] })
      const explain = () => Object.keys(computed).map((name) => plugin.explain(items, name).sql.match(/[\\d?]/)[0]).join('')
      const before = explain()
      // Queries go on until no more copies are made, which shows that the readers have taken over.
      const { post } = inspector.Session.prototype
      let isCopying = true
      inspector.Session.prototype.post = function (...args) { isCopying = true; post.apply(this, args) }
      for (let i = 0; isCopying && i < 2000; i++) { isCopying = false; explain() }
      signIn(8)
      rate = 3
      console.log(before, process.argv.length > 99 ? 'never' : explain(), isCopying ? 'copies' : 'readers')`,
  }
  const live = (type, module) =>
    write(
      type,
      Object.entries(LIVE).map(([name, source]) => [name, tsc('esnext', module)(source)]),
    )
  test.each(
    Object.entries({
      ESM: () => [[live('module', 'esnext')]],
      CommonJS: () => [[live('commonjs', 'commonjs')]],
      'a worker': () => [
        ['-e', `new (require('node:worker_threads').Worker)(${JSON.stringify(live('module', 'esnext'))})`],
      ],
      'a process that listens for a debugger': () => [['--inspect=127.0.0.1:0', live('module', 'esnext')]],
      'copies of the scopes': () => [[live('module', 'esnext')], { JEST_WORKER_ID: '1' }, 'copies'],
    }),
  )('a variable and an import stay live in %s', (_, build) => {
    const [args, env, way = 'readers'] = build()
    expect(spawn(args, env).stdout).toBe(`72 ?? ${way}\n`)
  })

  test('V8 coverage keeps its count of branches', () => {
    const [main, folder] = [live('module', 'esnext'), join(WORK, 'branches')]
    expect(node([main], { NODE_V8_COVERAGE: folder })).toBe('72 ?? copies\n')
    const { result } = JSON.parse(readFileSync(join(folder, readdirSync(folder)[0]), 'utf8'))
    const [{ ranges }] = result.find(({ url }) => url.endsWith(main)).functions
    const source = readFileSync(main, 'utf8')
    const missed = ranges
      .filter(({ count }) => count === 0)
      .map((range) => source.slice(range.startOffset, range.endOffset))
    expect(missed).toEqual(["? 'never'", ": 'readers'"])
  })

  test('reads closures under V8 coverage', () => {
    expect(JSON.parse(node([after('')], { NODE_V8_COVERAGE: join(WORK, 'unlisted') }))).toEqual(expected)
  })

  test.each([
    ['is missing', 'delete process.getBuiltinModule'],
    ['throws', `${IMPORT}; inspector.Session.prototype.connect = () => { throw new Error('no') }`],
    ['never answers', `${IMPORT}; inspector.Session.prototype.post = () => {}`],
  ])('where it %s, `uses` serves, and its lack is refused', (_, prelude) => {
    const { stdout, stderr } = spawn([after(prelude, bundle())])
    expect([stderr, JSON.parse(stdout)]).toEqual(['', expected])
    expect(spawn([after(prelude)]).stderr).toMatch(/closure cannot be read here[\s\S]*uses: \(\) => \[ADULT_AGE\]/)
  })
})
