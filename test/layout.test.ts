import { readdirSync, readFileSync } from 'node:fs'
import { posix } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'

// A file may import from its own layer and from those above it in this list. The linter finds cycles.
const FLOW = [
  ['copies.ts'],
  ['errors.ts'],
  ['context/'],
  ['model/'],
  ['translate/'],
  ['engines/'],
  ['query/walk.ts', 'query/query-slot.ts'],
  ['query/catalog/'],
  ['query/scope/', 'query/marks.ts', 'query/pass.ts', 'query/position.ts'],
  ['query/results/'],
  ['query/read/'],
  ['query/write/'],
  ['query/explain.ts', 'query/visit.ts', 'query/touches.ts', 'query/needs-rewrite.ts', 'query/plugin.ts'],
  ['objects/'],
  ['schema/'],
  ['cli/', 'index.ts', 'node.ts'],
]

const layerOf = (file) => FLOW.findIndex((layer) => layer.some((start) => file.startsWith(start)))
const FILES = readdirSync('src', { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.replaceAll('\\', '/'))
const textOf = (file) => readFileSync(`src/${file}`, 'utf8')
const importsOf = (file) => ts.preProcessFile(textOf(file)).importedFiles.map(({ fileName }) => fileName)

test('every source file is in a layer', () => {
  expect(FILES.filter((file) => layerOf(file) < 0)).toEqual([])
})

test('no import goes against the flow', () => {
  const imports = FILES.flatMap((file) =>
    importsOf(file)
      .filter((path) => path.startsWith('.'))
      .map((path) => [file, posix.join(posix.dirname(file), path).replace(/js$/, 'ts')]),
  )
  expect(imports.length).toBeGreaterThan(FILES.length)
  expect(imports.filter(([file, imported]) => layerOf(imported) > layerOf(file))).toEqual([])
})

test("only Kysely's main entry is imported", () => {
  expect(FILES.flatMap(importsOf).filter((path) => path.startsWith('kysely/'))).toEqual([])
})
