import { PostgresQueryCompiler } from 'kysely'
import { ComputedError } from '../../errors.js'
import { type Engine, engineOf } from '../engine.js'
import { q, quoted, word } from '../sql.js'
import { cast, text } from './casts.js'
import { aroundStored, assigned, decoder, differs, read, store } from './columns.js'
import { conditions } from './conditions.js'
import { CAREFUL_DATE_OPERATIONS, carefulNeeded } from './dates.js'
import { introspector } from './introspector.js'
import { refine } from './numbers.js'
import { OPERATIONS } from './operations.js'
import { SAVING } from './saving.js'
import { printWall } from './zones.js'

/** A number or a uuid. Its column may be of that type, to which only a literal adapts. */
const ID = /^(\d+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i

/** As pg binds a date, so that a column without a zone gets the same time either way. */
function localTime(date: Date): string {
  const offset = -date.getTimezoneOffset()
  const zone = new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16)
  return new Date(date.getTime() + offset * 60_000).toISOString().replace('Z', `${offset < 0 ? '-' : '+'}${zone}`)
}

/**
 * The engine for PostgreSQL.
 *
 * @example
 * const plugin = new EntityPlugin({ engine: postgresEngine(), entities: [people] })
 */
export function postgresEngine(): Engine {
  return engineOf({
    name: 'PostgreSQL',
    kind: 'postgres',
    compiler: () => new PostgresQueryCompiler(),
    introspector,
    conditions,
    relations: { groupsBy: ['integer', 'bigint', 'uuid'], joinsUnderDistinct: true },
    expressions: {
      operations: OPERATIONS,
      literal: (value) => (typeof value === 'string' ? text(value) : word(String(value))),
      typedNull: (type) => cast(word('null'), type),
      read,
      refine,
      printWall,
      limitsInSubqueries: true,
      careful: {
        changes: { operations: { ...OPERATIONS, ...CAREFUL_DATE_OPERATIONS } },
        needed: carefulNeeded,
        plainGivesNull: false,
      },
      anyUuid: (uuid) => q`(array_agg(${uuid}))[1]`,
      typed: cast,
      likeLiteral: (bound, value) =>
        q`cast(${bound} as ${word((value | 0) === value ? 'integer' : Number.isSafeInteger(value) ? 'bigint' : 'numeric')})`,
    },
    values: {
      decoder,
      store,
      aroundStored,
      assigned,
      jsonText: (column) => cast(column, 'text'),
      asText: (column, declaration) => (declaration?.printed ? read(column, declaration) : cast(column, 'text')),
      bindText(value, bind) {
        if (!value.includes('\0')) return bind(value)
        throw new ComputedError('invalid-value', 'PostgreSQL cannot hold a NUL character in text. Remove it first.')
      },
      differs,
      // A subquery in each row would take quadratic time to plan, so a text goes through a setting of the transaction.
      sharedValues: {
        areNeeded: (_, total) => total > 32_767,
        literal: (value) =>
          value instanceof Date ? quoted(localTime(value)) : ID.test(value) ? quoted(value) : undefined,
        text: (bound) => ({
          first: q`set_config('kysely_computed.editor', ${bound}, true)`,
          later: word("current_setting('kysely_computed.editor')"),
        }),
      },
    },
    statements: {
      subqueryNeedsAggregate: true,
      duplicateColumns: 'kept',
      havingIgnoresAliases: true,
      typesInsertedParameters: true,
    },
    saving: SAVING,
  })
}
