import { ComputedError } from '../../errors.js'
import { unsupported } from '../../translate/refusal.js'
import type { ExpressionRules, SomeOperations, StatementRules } from '../engine.js'
import type { SavingRules } from '../saving.js'
import { inPlainSql, inRoughSql } from './fallbacks.js'
import {
  type FunctionOperations,
  type FunctionRegistry,
  printWall,
  registerFunctions,
  registerMath,
} from './functions.js'
import { D1_CHAINS, D1_LIMITS, LIBSQL_LIMITS } from './limits.js'
import { D1_MATH, LIBSQL_MATH, NO_MATH } from './math.js'
import { inUtf16 } from './utf16.js'

/** A handle of better-sqlite3, node:sqlite, bun:sqlite or libsql, a libsql client, or a D1 binding. */
export type SqliteHandle = FunctionRegistry | { readonly prepare: unknown } | { readonly batch: unknown }

/** For a database whose handle is not at hand, or is wrapped. */
export interface SqliteOptions {
  /** `'libsql'` is for `@libsql/client`. `'no-math'` is SQLite without its math functions. */
  readonly build: 'standard' | 'd1' | 'libsql' | 'no-math'
}

/** What one build of SQLite changes. */
export interface Build
  extends Pick<ExpressionRules, 'printWall'>,
    Pick<StatementRules, 'limits' | 'keepsFirstDuplicate'>,
    Pick<SavingRules, 'lacksTransactions'> {
  readonly operations: FunctionOperations & SomeOperations
}

const PASS_HANDLE = 'Pass the database to sqliteEngine(), if it can register functions, or use the `sql` option.'
const NO_FUNCTIONS = 'This database cannot register functions. Use other text methods, or the `sql` option.'

const BUILDS: Readonly<Record<SqliteOptions['build'], Build>> = {
  standard: { operations: inPlainSql(PASS_HANDLE) },
  d1: {
    operations: { ...inPlainSql(NO_FUNCTIONS), ...D1_MATH, ...D1_CHAINS },
    limits: D1_LIMITS,
    lacksTransactions: true,
  },
  libsql: {
    operations: { ...inPlainSql(NO_FUNCTIONS), ...LIBSQL_MATH },
    limits: LIBSQL_LIMITS,
    keepsFirstDuplicate: true,
  },
  'no-math': { operations: { ...inPlainSql(PASS_HANDLE), ...NO_MATH } },
}

const NO_ORDERED_AGGREGATES: SomeOperations = {
  packRows: () => unsupported('a list of rows, before SQLite 3.44,', 'Upgrade SQLite, or use the `sql` option.'),
  joined: () => unsupported('join() over rows, before SQLite 3.44,', 'Upgrade SQLite, or use the `sql` option.'),
}

function refuseHandle(reason: string): never {
  throw new ComputedError(
    'invalid-argument',
    `sqliteEngine() ${reason}. Pass the driver's own handle, or { build } with one of '${Object.keys(BUILDS).join("', '")}'.`,
  )
}

export function buildOf(given: SqliteHandle | SqliteOptions | undefined): Build {
  if (!given) return { operations: inRoughSql(PASS_HANDLE) }
  const has = (method: string): boolean => typeof Reflect.get(Object(given), method) === 'function'
  // These may be remote, so they are known by their methods, and are not asked.
  if (has('sync') && has('batch')) return BUILDS.libsql
  if (has('sync') && has('prepare')) return { ...BUILDS.libsql, keepsFirstDuplicate: false }
  if (has('batch') && has('prepare')) return BUILDS.d1
  if (has('prepare') || has('function')) return probed(given as Probed, has('function'))

  const { build } = given as SqliteOptions
  if (build === undefined) refuseHandle('does not know this kind of database')
  return Object.hasOwn(BUILDS, build) ? BUILDS[build] : refuseHandle(`has no build '${build}'`)
}

interface Probed extends FunctionRegistry {
  prepare?(sql: string): unknown
}

/** Empty if the handle cannot say, as a locked database cannot. */
function encodingOf(handle: Probed): string {
  try {
    const statement = handle.prepare?.('pragma encoding') as { get(): { encoding: string } }
    return statement.get().encoding ?? ''
  } catch {
    return ''
  }
}

function probed(handle: Probed, canRegister: boolean): Build {
  const lacks = (call: string): boolean => {
    let statement: unknown
    try {
      statement = handle.prepare?.(`select ${call}`)
    } catch (error) {
      // A handle that fails otherwise, as a locked database does, says nothing of its build.
      return /no such function|syntax error/.test(String(error))
    }
    if (!(statement instanceof Promise)) return false
    statement.catch(() => {})
    return refuseHandle('cannot wait for this handle to say what it has')
  }
  const lacksMath = lacks('floor(1), trunc(1), mod(1, 1), power(1, 1)')
  if (canRegister && lacksMath) registerMath(handle)
  const own = canRegister ? registerFunctions(handle) : BUILDS[lacksMath ? 'no-math' : 'standard'].operations
  const encoding = encodingOf(handle)
  const operations = encoding.startsWith('UTF-16') ? { ...own, ...inUtf16(canRegister, encoding.endsWith('le')) } : own
  return {
    printWall: canRegister ? printWall : undefined,
    operations: lacks("group_concat(1, '' order by 1)") ? { ...operations, ...NO_ORDERED_AGGREGATES } : operations,
  }
}
