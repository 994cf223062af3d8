#!/usr/bin/env node
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { Kysely } from 'kysely'
import { CONNECTORS, URL_FORMS } from '../engines/connectors.js'
import { DIALECT } from '../engines/engine.js'
import type { UntypedDatabase } from '../model/model.js'
import { Introspection } from '../schema/introspect.js'
import { CamelCase, FLAGS } from './camel-case.js'
import { type GenerateOptions, generate, UsageError } from './generate.js'
import { withoutPasswords } from './passwords.js'

const HELP = `Usage: kysely-computed generate [options]

Writes a class and a description for each table and view of a database.

  --url <url>       ${URL_FORMS}; by default DATABASE_URL
  --out <file>      The file to write; by default standard output
  --relations       Also a relation for both ends of each foreign key
  --camel-case      Names as CamelCasePlugin gives them
  --${FLAGS.underscoreBeforeDigits}, --${FLAGS.underscoreBetweenUppercaseLetters}
                    With --camel-case: the plugin's options of these names
  --schema <names>  These schemas, in place of the default one
  --tables <names>  Only these tables
  --check           Write nothing, and fail if the file is out of date
  -h, --help        Show this text

Names are separated by commas, or the option is repeated.
`

const OPTIONS = {
  url: { type: 'string' },
  out: { type: 'string' },
  relations: { type: 'boolean' },
  'camel-case': { type: 'boolean' },
  [FLAGS.underscoreBeforeDigits]: { type: 'boolean' },
  [FLAGS.underscoreBetweenUppercaseLetters]: { type: 'boolean' },
  schema: { type: 'string', multiple: true },
  tables: { type: 'string', multiple: true },
  check: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const

function loadDriver(name: string): never {
  const fromProject = createRequire(resolve('package.json'))
  try {
    fromProject.resolve(name)
  } catch {
    throw new UsageError(
      `This database needs the driver ${name}, which the project does not have. Run: npm install ${name}`,
    )
  }
  return fromProject(name) as never
}

async function generateFrom(url: string, options: GenerateOptions): ReturnType<typeof generate> {
  const connector = CONNECTORS.find(({ accepts }) => accepts(url))
  if (!connector) throw new UsageError(`The URL is of no known kind. Pass ${URL_FORMS}.`)
  const { dialect, engine } = connector.open(url, loadDriver(connector.driver))
  const db = new Kysely<UntypedDatabase>({ dialect })
  try {
    return await generate(new Introspection(db, engine[DIALECT]), options)
  } catch (error) {
    if (error instanceof UsageError) throw error
    throw new UsageError(`Cannot read ${url}: ${describe(error)}`)
  } finally {
    await db.destroy().catch(() => undefined)
  }
}

function describe(error: unknown): string {
  if (error instanceof AggregateError) return error.errors.map(describe).join('; ')
  return error instanceof Error ? error.message : String(error)
}

/** The old file stays until the new one is whole. */
function replaceFile(file: string, text: string): void {
  const draft = `${file}.${process.pid}.tmp`
  mkdirSync(dirname(file), { recursive: true })
  try {
    writeFileSync(draft, text)
    renameSync(draft, file)
  } finally {
    rmSync(draft, { force: true })
  }
}

async function main(args: string[], say: (text: string) => void): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true })
  if (values.help) return void process.stdout.write(HELP)
  if (positionals.join(' ') !== 'generate')
    throw new UsageError(`The one command is 'generate', and all else is an option.\n\n${HELP}`)
  const { url = process.env.DATABASE_URL, out, check } = values
  if (!url) throw new UsageError(`No database is named. Pass --url with ${URL_FORMS}, or set DATABASE_URL.`)
  if (check && !out) throw new UsageError('--check compares with a file. Name it with --out.')
  const underscores = Object.entries(FLAGS).filter(([, flag]) => values[flag])
  if (underscores[0] && !values['camel-case'])
    throw new UsageError(`--${underscores[0][1]} is an option of CamelCasePlugin. Add --camel-case.`)
  const camelCase = values['camel-case']
    ? new CamelCase(Object.fromEntries(underscores.map(([option]) => [option, true])))
    : undefined

  const names = (lists: string[] = []): string[] =>
    [...new Set(lists.flatMap((list) => list.split(',').map((name) => name.trim())))].filter(Boolean)
  const options = {
    camelCase,
    relations: !!values.relations,
    schemas: names(values.schema),
    tables: names(values.tables),
  }
  const { source, warnings } = await generateFrom(url.trim(), options)
  warnings.forEach(say)
  if (!out) return void process.stdout.write(source)

  // Git may have changed the line ends.
  if (existsSync(out) && readFileSync(out, 'utf8').replaceAll('\r\n', '\n') === source)
    return say(`${out} is up to date.`)
  if (check) throw new UsageError(`${out} is out of date. Run the command again without --check.`)
  replaceFile(out, source)
  say(`Wrote ${out}.`)
}

const args = process.argv.slice(2)
const say = (text: string): void => console.error(withoutPasswords(text, [...args, process.env.DATABASE_URL ?? '']))
main(args, say).catch((error) => {
  say(describe(error))
  process.exitCode = 1
})
