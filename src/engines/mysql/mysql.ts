import { MysqlQueryCompiler } from 'kysely'
import { arrayAsJson } from '../base.js'
import { type Engine, engineOf } from '../engine.js'
import { joined, q, word } from '../sql.js'
import { bindText, text, toFloat, unicode } from './casts.js'
import { adapt, aroundStored, decoder, isUnchanged, misreadDay, read } from './columns.js'
import { conditions } from './conditions.js'
import { introspector } from './introspector.js'
import { withoutSemijoin } from './json.js'
import { OPERATIONS } from './operations.js'
import { SAVING } from './saving.js'

/**
 * The engine for MySQL and MariaDB.
 *
 * @example
 * const plugin = new EntityPlugin({ engine: mysqlEngine(), entities: [people] })
 */
export function mysqlEngine(): Engine {
  return engineOf({
    name: 'MySQL',
    kind: 'mysql',
    compiler: () => new MysqlQueryCompiler(),
    introspector,
    conditions,
    relations: { groupsBy: ['integer', 'bigint'], repeatsDerivedTables: true, joinsUnderDistinct: true },
    expressions: {
      operations: OPERATIONS,
      literal(value) {
        if (typeof value === 'string') return text(value)
        // Without an exponent, a fraction is an exact decimal.
        return word(
          typeof value === 'number' && !Number.isSafeInteger(value) && !`${value}`.includes('e')
            ? `${value}e0`
            : `${value}`,
        )
      },
      typed: (argument, type) => (type === 'number' ? toFloat(argument) : argument),
      read,
      adapt,
      refine: withoutSemijoin,
      // MariaDB caches a subquery's result by the outer values, and there 'a', 'A' and 'a ' are one.
      // benchmark() turns that off, and unlike rand() it is safe for statement-based replication.
      outerTextFilter: (filter) => joined([filter, q`benchmark(0, 0) = 0`], ' and '),
      // Under ONLY_FULL_GROUP_BY, MariaDB takes such a filter's columns for selected ones.
      groupsAroundSubqueries: true,
    },
    values: {
      decoder,
      store: arrayAsJson,
      aroundStored,
      // MariaDB would still take a mere conversion for JSON.
      jsonText: (column) => q`concat(${unicode(column)})`,
      misreadDay,
      bindText,
      differs: (...operands) => q`not ${isUnchanged(...operands)}`,
    },
    statements: {
      noExpressionIndexes: 'MariaDB has no indexes on expressions, and the engine cannot tell it from MySQL',
      havingNeedsAggregate: true,
      matchesGroupedItemsWhole: true,
      duplicateColumns: 'refused',
      assignsLeftToRight: true,
    },
    saving: SAVING,
  })
}
