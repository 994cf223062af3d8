import { type Expression, ExpressionWrapper, type SqlBool } from 'kysely'
import type { Dialect } from '../engines/engine.js'
import type { UntypedBuilder } from '../engines/saving.js'
import type { Column } from '../model/columns/column-type.js'
import { plainOf } from '../model/columns/conversion.js'
import { END_OF_TIME, epochUnit } from '../model/columns/dates.js'
import type { EntityModel } from '../model/model.js'
import { asPlain } from '../query/read/plain-values.js'

type ColumnValues = Iterable<readonly [column: string, value: unknown]>
type Condition = (eb: UntypedBuilder) => Expression<SqlBool>

/** `dialect` is asked only for a timestamp. */
interface DialectSource {
  readonly dialect: Dialect | undefined
}

/** The condition for the rows whose columns are read as these fields. */
export function rowsWith(model: EntityModel, fields: ColumnValues, source: DialectSource): Condition {
  const values = [...fields].map(([name, field]) => [name, plainOf(model.columns.get(name), field, name)] as const)
  return rowsWithPlain(model, values, source)
}

/** The same for values that have been through `to`. */
export function rowsWithPlain(model: EntityModel, values: ColumnValues, source: DialectSource): Condition {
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
  const test = (eb: UntypedBuilder, name: string, value: unknown): Expression<SqlBool> => {
    const condition = matches(eb, name, value)
    return model.columns.get(name)?.conversion ? new ExpressionWrapper(asPlain(condition.toOperationNode())) : condition
  }
  return (eb) => eb.and([...values].map(([name, value]) => test(eb, name, value)))
}
