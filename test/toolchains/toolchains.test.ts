import { execFileSync, spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import * as babel from '@babel/core'
import * as swc from '@swc/core'
import * as esbuild from 'esbuild'
import { createInstrumenter } from 'istanbul-lib-instrument'
import { minify_sync as terser } from 'terser'
import ts from 'typescript'
import { afterAll, beforeAll, expect, test } from 'vitest'
import expected from './fixture/expected.json'

const FIXTURE = resolve('test/toolchains/fixture')
const WORK = resolve('.tmp/toolchains')
const FILES = readdirSync(FIXTURE).filter((name) => name.endsWith('.ts'))
const node = (args, env = {}) =>
  execFileSync(process.execPath, args, { encoding: 'utf8', env: { ...process.env, ...env } })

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
  expect(JSON.parse(node(build(), { TSX_TSCONFIG_PATH: 'test/tsconfig.json' }))).toEqual(expected)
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
  const counts = JSON.parse(readFileSync(join(WORK, provider, 'coverage-final.json'), 'utf8'))[
    join(FIXTURE, 'person.ts')
  ].s
  expect(Math.max(...Object.values(counts))).toBeGreaterThan(0)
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

test('a name that modules minified one by one spell differently: an error that names the cause', () => {
  const { stderr } = spawnSync(process.execPath, [fileByFile('module', withSwc('es2022', 'es6', true))], {
    encoding: 'utf8',
  })
  expect(stderr).toMatch(/'MARK' comes from outside[\s\S]*bundle before minifying/)
})
