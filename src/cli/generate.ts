import type { Dialect } from '../engines/engine.js'
import type { Introspection } from '../schema/introspect.js'
import type { BrokenTable, StoredColumn, StoredIndex, StoredTable } from '../schema/stored-table.js'
import { closestDeclaration } from '../schema/verdicts.js'
import type { CamelCase } from './camel-case.js'
import { type Described, foreignKeysAmong } from './foreign-keys.js'
import { relationsOf } from './relations.js'
import { grouped, remarksOn } from './remarks.js'
import { pascalCase } from './source-text.js'
import { fileSource, type TableSource } from './table-source.js'

export interface GenerateOptions {
  readonly camelCase: CamelCase | undefined
  readonly relations: boolean
  /** Empty for the database's default. */
  readonly schemas: readonly string[]
  /** Empty for all. */
  readonly tables: readonly string[]
}

/** A fault of the command's input, whose message is all that the user needs. */
export class UsageError extends Error {}

const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1)

/** The source of a class and a description for each table and view, and what it leaves out, guesses or changes. */
export async function generate(
  introspection: Introspection,
  options: GenerateOptions,
): Promise<{ source: string; warnings: string[] }> {
  const searchPath = await introspection.searchPath()
  const found: StoredTable[] = []
  for (const schema of options.schemas.length > 0 ? options.schemas : searchPath) {
    const tables = (await introspection.tablesIn(schema)).toSorted(byName)
    // A table is hidden by one of its name earlier in the path.
    found.push(
      ...tables.filter(({ name }) => options.schemas.length > 0 || !found.some((earlier) => earlier.name === name)),
    )
  }

  const stems = new Set<string>()
  const described: Described[] = []
  const { camelCase } = options
  const { broken, introspector } = introspection
  const warnings =
    options.tables.length > 0
      ? []
      : broken.map(({ name, reason }) => `${name}: It is left out, since it cannot be read: ${reason}.`)
  const remarks: { column: string; text: string }[] = []
  for (const table of chosenAmong(found, broken, options.tables)) {
    await lookAtValues(table, introspection).catch((error) => {
      warnings.push(`${table.name}: Its types are guesses, since its rows cannot be read: ${error?.message ?? error}.`)
    })
    const isQualified =
      options.schemas.length > 0 &&
      !(searchPath.includes(table.schema) && table === (await introspection.find(table.name, undefined)))
    const name = pascalCase(isQualified ? `${table.schema}_${table.name}` : table.name)
    let stem = name
    for (let serial = 2; stems.has(stem.toLowerCase()); serial++) stem = `${name}${serial}`
    stems.add(stem.toLowerCase())
    const source = describeTable(table, stem, isQualified, introspection.dialect, camelCase)
    described.push({ stored: table, source })
    for (const note of source.notes)
      warnings.push(
        `${source.table}: ${note === NO_KEY ? `Its key (${source.key.join(', ')}) is a guess. ` : ''}${note}`,
      )
    for (const [i, { name: field, declaration }] of source.fields.entries())
      for (const text of remarksOn(table.columns[i] as StoredColumn, declaration, introspector))
        remarks.push({ column: `${source.table}.${field}`, text })
    for (const { name } of [table, ...table.columns]) {
      const flag = !camelCase?.nameFor(name) && camelCase?.flagFor(name)
      const text = `These names need --${flag}, and the same option in CamelCasePlugin.`
      if (flag) remarks.push({ column: name === table.name ? name : `${source.table}.${name}`, text })
    }
  }
  const keys = options.relations
    ? await foreignKeysAmong(described, introspection, (column, text) => remarks.push({ column, text }))
    : []
  const sources = described.map((table) => ({ ...table.source, relations: relationsOf(table, keys, !!camelCase) }))
  return { source: fileSource(sources), warnings: [...warnings, ...grouped(remarks)] }
}

/** Finds the values for which a column's usual declaration would be too narrow. */
async function lookAtValues(table: StoredTable, { values, dialect }: Introspection): Promise<void> {
  await values.sample(table)
  for (const column of table.columns) {
    const usual = closestDeclaration(column, dialect)
    if (usual.declared === 'integer') await values.seekLongInteger(table, column)
    else await values.seekOthers(table, column, usual)
  }
}

function chosenAmong(
  found: readonly StoredTable[],
  broken: readonly BrokenTable[],
  wanted: readonly string[],
): StoredTable[] {
  const isCalled = (name: string, table: StoredTable | BrokenTable): boolean =>
    name === table.name || name === `${table.schema}.${table.name}`
  const unknown = wanted.find((name) => !found.some((table) => isCalled(name, table)))
  const fault = broken.find((table) => unknown !== undefined && isCalled(unknown, table))
  if (fault)
    throw new UsageError(`'${unknown}' cannot be read: ${fault.reason}. Repair it, or leave it out of --tables.`)
  if (unknown !== undefined)
    throw new UsageError(`There is no table '${unknown}'. Write its name as the database has it, and see --schema.`)
  const isOwn = ({ name, isInternal }: StoredTable): boolean => !isInternal && !/^kysely_migration(_lock)?$/.test(name)
  const chosen = found.filter((table) =>
    wanted.length > 0 ? wanted.some((name) => isCalled(name, table)) : isOwn(table),
  )
  if (chosen.length === 0)
    throw new UsageError('The database has no tables here. Check the URL and --schema, and run your migrations first.')
  return chosen
}

const NO_KEY = 'It has no primary key. Check that `key` is unique and never NULL.'

function describeTable(
  table: StoredTable,
  stem: string,
  isQualified: boolean,
  dialect: Dialect,
  camelCase: CamelCase | undefined,
): TableSource {
  const notes: string[] = []
  const spell = (name: string): string => {
    const respelled = camelCase?.nameFor(name)
    if (camelCase && respelled === undefined) notes.push(camelCase.noteOn(name))
    else if (/\.| as /.test(name)) notes.push(`Kysely takes '${name}' for more than one name.`)
    return respelled ?? name
  }
  const names = new Map(table.columns.map(({ name }) => [name, spell(name)]))
  const fields = table.columns.map((column) => ({
    name: names.get(column.name) ?? column.name,
    declaration: closestDeclaration(column, dialect),
    isGenerated: column.isGenerated,
    comment: column.comment,
  }))

  const required = table.columns.filter(({ nullable }) => !nullable).map(({ name }) => name)
  const isKey = ({ kind, columns }: StoredIndex): boolean =>
    kind === 'unique' && columns.every((name) => name !== null && required.includes(name))
  const index = table.indexes.find(({ kind }) => kind === 'primary') ?? table.indexes.find(isKey)
  if (!index) notes.push(NO_KEY)
  const guess = names.has('id') ? ['id'] : required.length > 0 ? required : [...names.keys()].slice(0, 1)
  const key = (index?.columns ?? guess).map((name) => names.get(name ?? '') ?? '')
  return {
    table: isQualified ? `${spell(table.schema)}.${spell(table.name)}` : spell(table.name),
    schema: camelCase?.nameFor(table.schema) ?? table.schema,
    isQualified,
    stem,
    key,
    notes,
    fields,
    relations: [],
  }
}
