import { spawnSync } from 'node:child_process'
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { buildSync } from 'esbuild'
import { entity } from 'kysely-computed'
import { afterAll, beforeAll } from 'vitest'

export const node = (args, options = {}) => {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    encoding: 'utf8',
    ...options,
    env: { ...process.env, DATABASE_URL: '', ...options.env },
  })
  return { status, stdout, stderr }
}

/** Builds the command in a folder that lasts as long as the test file, and gives a function that runs it. */
export function commandIn(folder) {
  const outfile = join(folder, 'cli.mjs')
  beforeAll(() => {
    mkdirSync(folder, { recursive: true })
    buildSync({
      entryPoints: ['src/cli/main.ts'],
      bundle: true,
      packages: 'external',
      format: 'esm',
      platform: 'node',
      outfile,
    })
  })
  afterAll(() => rmSync(folder, { recursive: true }))
  return (args, options) => node([outfile, ...args], options)
}

export function formatted(source) {
  const style = [
    '--javascript-formatter-quote-style=single',
    '--semicolons=as-needed',
    '--line-width=80',
    '--stdin-file-path=tables.ts',
  ]
  return node(['node_modules/@biomejs/biome/bin/biome', 'format', ...style], { input: source }).stdout
}

export function typeCheck(folder) {
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ extends: resolve('tsconfig.json'), include: ['.'] }))
  return node(['node_modules/typescript/bin/tsc', '-p', folder])
}

/** An entity for each pair of exports. */
export function entitiesOf(module) {
  const classes = Object.keys(module).filter((name) => name.endsWith('Row'))
  const tableOf = (name) => name.replace(/^./, (first) => first.toLowerCase()).replace(/Row$/, 'Table')
  return classes.map((name) => ({
    name,
    table: tableOf(name),
    entity: entity(class extends module[name] {}, module[tableOf(name)]),
  }))
}
