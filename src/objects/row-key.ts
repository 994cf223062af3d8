import type { Expression, SqlBool } from 'kysely'
import type { Dialect } from '../engines/engine.js'
import type { UntypedBuilder } from '../engines/saving.js'
import type { Column } from '../model/columns/column-type.js'
import { END_OF_TIME, epochUnit } from '../model/columns/dates.js'
import type { EntityModel } from '../model/model.js'

/** The condition for the rows whose columns are read as these values. `dialect` is asked only for a timestamp. */
export function rowsWith(
  model: EntityModel,
  values: Iterable<readonly [column: string, value: unknown]>,
  source: { readonly dialect: Dialect | undefined },
): (eb: UntypedBuilder) => Expression<SqlBool> {
  const matches = (eb: UntypedBuilder, name: string, value: unknown): Expression<SqlBool> => {
    if (value === null) return eb(name, 'is', null)
    if (!(value instanceof Date) || !(Math.abs(value.getTime()) < END_OF_TIME)) return eb(name, '=', value)

    // A Date has lost the microseconds that the row may have.
    const column = model.columns.get(name) as Column
    const own = column.type === 'timestamp' ? source.dialect?.saving.isReadAs : undefined
    if (own) return own(eb, name, value, column)
    if (epochUnit(column)) return eb(name, '=', value)
    // An index serves the closed range. Beside a column of days both bounds become one day, which the equality keeps.
    const next = new Date(value.getTime() + 1)
    return eb.and([eb(name, '>=', value), eb(name, '<=', next), eb(name, '<', next).or(name, '=', value)])
  }
  return (eb) => eb.and([...values].map(([name, value]) => matches(eb, name, value)))
}
