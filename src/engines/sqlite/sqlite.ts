import { SqliteQueryCompiler } from 'kysely'
import { TIMESTAMP } from '../../model/columns/dates.js'
import { type Engine, engineOf, type ValueRules } from '../engine.js'
import { joined, list, q, quoted, type Sql, word } from '../sql.js'
import { buildOf, type SqliteHandle, type SqliteOptions } from './builds.js'
import { affinity, aroundStored, assigned, decoder, differs, encode, reader, store } from './columns.js'
import { conditions } from './conditions.js'
import { introspector } from './introspector.js'
import { text } from './literal.js'
import { BUILT_IN, isoText } from './operations.js'
import { savingRules } from './saving.js'
import { anyInstant, carefulNeeded, carefulOperations, compareTimestamp } from './timestamps.js'

const VALUES: ValueRules = {
  encode,
  decoder,
  store,
  aroundStored,
  assigned,
  differs,
  jsonFlag: (flag) => q`json(${quoted(String(flag))})`,
  affinity,
  compareTimestamp,
  sharedValues: {
    // Builds take 100, 999 or 32,766 parameters. Sharing is slower to prepare, so a large insert does it only if it must.
    areNeeded: (own, total) => own <= 999 || total > 32_766,
    literal: (value) =>
      value instanceof Date ? quoted(value.toISOString()) : TIMESTAMP.test(value) ? quoted(value) : undefined,
    text(bound, rows) {
      // From 3.54 on, a statement takes about 1,000 subqueries. So an empty blob stands for the text in each row.
      if (rows > 200) {
        const filled = (column: Sql): Sql => q`case when ${column} is x'' then ${bound} else ${column} end`
        const around = (values: Sql, holdsText: readonly boolean[]): Sql => {
          const columns = holdsText.map((holds, i) => (holds ? filled(word(`column${i + 1}`)) : word(`column${i + 1}`)))
          // Without a WHERE, ON CONFLICT can be read as a join condition.
          return joined([word('select '), list(columns), word(' from ('), values, word(') where true')], '')
        }
        return { first: word("x''"), later: word("x''"), around }
      }
      const cell = word('(select editor from kyselycomputedstamp)')
      return { first: cell, later: cell, cte: { name: 'kyselycomputedstamp', query: q`(select ${bound} as editor)` } }
    },
  },
}

/**
 * The engine for SQLite. Given the driver's handle, client or binding, it writes SQL for that build. Where it can, it
 * registers functions named `kysely_computed_*` for what SQLite cannot do: Unicode case mapping, UTF-16 positions,
 * regular expressions and JavaScript's printing of fractions.
 *
 * @example
 * const engine = sqliteEngine(new Database(':memory:'))
 * const forD1 = sqliteEngine({ build: 'd1' })
 */
export function sqliteEngine(database?: SqliteHandle | SqliteOptions): Engine {
  const { operations: own, printWall, limits, keepsFirstDuplicate, lacksTransactions } = buildOf(database)
  const operations = { ...BUILT_IN, ...own }
  const changes = { operations: carefulOperations(operations), read: reader(operations, anyInstant) }
  return engineOf({
    name: 'SQLite',
    kind: 'sqlite',
    compiler: () => new SqliteQueryCompiler(),
    introspector,
    conditions,
    // A subquery for each row reads the same index as grouping would, and needs no temporary table.
    relations: { groupsBy: [], joinsUnderDistinct: false },
    expressions: {
      operations,
      literal: (value) => (typeof value === 'string' ? text(value) : word(Number(value))),
      // better-sqlite3 binds every number as a real.
      typed: (argument, type) => (type === 'integer' ? q`cast(${argument} as integer)` : argument),
      likeLiteral: (bound, value) => (Number.isSafeInteger(value) ? q`cast(${bound} as integer)` : bound),
      read: reader(operations, isoText),
      printWall,
      limitsInSubqueries: true,
      careful: { changes, needed: carefulNeeded, plainGivesNull: true },
    },
    values: VALUES,
    statements: {
      limits,
      keepsFirstDuplicate,
      // D1's limit. Other builds lose nothing by it.
      maxUnionTerms: 5,
      duplicateColumns: 'renamed',
      updatesRowByRow: true,
      commaJoinsFirst: true,
      returningIgnoresAlias: true,
    },
    saving: savingRules(lacksTransactions),
  })
}
