import * as kysely from 'kysely'
import * as library from 'kysely-computed'
import type { Database } from './internals.js'
import { type Script, SourceError } from './script.js'

type Query = kysely.Compilable & { execute(): Promise<object[]> }

/** What the editor's code has declared. */
export interface Program {
  readonly entities: readonly library.Entity[]
  /** By the name of the table. */
  readonly rows: Readonly<Record<string, readonly Record<string, unknown>[]>>
  readonly query: (db: Database) => Query
}

const AsyncFunction = (async () => {}).constructor as FunctionConstructor

const NO_ENTITY =
  "There is no entity. Declare one, as in entity(Person, { table: 'person', key: 'id', columns: { … } })."
const NO_ROWS = '`rows` must hold a list for each table, as in const rows = { person: [{ id: 1 }] }.'
const NO_QUERY =
  "`query` must give a query without executing it, as in const query = (db) => db.selectFrom('person').selectAll()."

export async function runProgram(script: Script): Promise<Program> {
  const entities: library.Entity[] = []
  let uses: (() => unknown[]) | undefined
  // A browser cannot read closures, so every top-level name is listed for the user.
  const withUses = <Result>(declare: unknown, subject: unknown, options: object): Result =>
    (declare as (subject: unknown, options: object) => Result)(subject, { uses, ...options })
  const imported = importsOf(script, {
    kysely,
    'kysely-computed': {
      ...library,
      contract: () => (name: unknown, options: object) => withUses(library.contract(), name, options),
      entity(entityClass: unknown, options: object) {
        entities.push(withUses(library.entity, entityClass, options))
        return entities.at(-1)
      },
    },
  })

  library.setDefaultContext({})
  const names = script.topLevelNames
  const body = `'use strict'; arguments[arguments.length - 1](() => [${names}]);
    ${withoutModuleSyntax(script)}
    ;return { ${names.filter((name) => name === 'rows' || name === 'query')} }`
  const { rows = {}, query } = await new AsyncFunction(...imported.keys(), body)(
    ...imported.values(),
    (listed: () => unknown[]) => {
      uses = listed
    },
  )

  if (entities.length === 0) throw new Error(NO_ENTITY)
  if (Object(rows) !== rows || !Object.values(rows).every(Array.isArray)) throw new Error(NO_ROWS)
  return {
    entities,
    rows,
    query(db) {
      const built = typeof query === 'function' ? query(db) : undefined
      if (typeof built?.compile !== 'function') throw new Error(NO_QUERY)
      return built
    },
  }
}

/** The value of each imported name. */
function importsOf(script: Script, modules: Record<string, object>): Map<string, unknown> {
  const values = new Map<string, unknown>()
  for (const { source, specifiers } of script.imports) {
    const from = String(source.value)
    const module = Object.hasOwn(modules, from) && modules[from]
    if (!module) {
      const message = `Only 'kysely' and 'kysely-computed' can be imported here. Paste what you need from '${from}'.`
      throw new SourceError(message, script.spanOf(source))
    }
    for (const specifier of specifiers) {
      const exported = specifier.type === 'ImportSpecifier' ? specifier.imported : { value: 'default' }
      const name = 'name' in exported ? exported.name : String(exported.value)
      const value = specifier.type === 'ImportNamespaceSpecifier' ? module : Reflect.get(module, name)
      if (value === undefined) throw new SourceError(`'${from}' does not export '${name}'.`, script.spanOf(specifier))
      values.set(specifier.local.name, value)
    }
  }
  return values
}

function withoutModuleSyntax(script: Script): string {
  return script.statements.reduceRight((code, node) => {
    if (!/^(Import|Export)/.test(node.type)) return code
    if (node.type === 'ExportDefaultDeclaration')
      throw new SourceError('Nothing here reads a default export. Remove `export default`.', script.spanOf(node))
    const end = (node.type === 'ExportNamedDeclaration' && node.declaration?.start) || node.end
    return `${code.slice(0, node.start)};${code.slice(end)}`
  }, script.code)
}
