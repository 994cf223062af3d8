import type { OperationNode, TableNode, UnknownRow } from 'kysely'
import type { Dialect } from '../../engines/engine.js'
import { identifier } from '../../engines/nodes.js'
import { toNode } from '../../engines/render.js'
import { list, operandOf, q, type Sql, node as sqlNode } from '../../engines/sql.js'
import { isEqual } from '../../model/values.js'
import type { Field } from '../catalog/table.js'
import type { Member, Typing } from '../catalog/typing.js'
import type { Pass } from '../pass.js'
import { keyIn } from '../scope/names.js'
import { isHidden, type Shape } from '../scope/shape.js'

// Of two columns with one name the driver keeps the later, and the plugin does not know all the columns of a `*`.
// So the query also selects what settles it.

/** The fields that a later `*` may hide. */
function contestedIn({ fields }: Shape): Field[] {
  return fields.filter(({ copy }, i) => copy && !isHidden(fields, i))
}

/**
 * For each name, '1' if the table has a column of that name and '0' if not. A name that the table lacks resolves to
 * the outer row, where it is not NULL.
 */
function namesIn(table: TableNode, fields: readonly Field[], { dialect, spell }: Pass): OperationNode {
  const names = fields.map(({ name }) => identifier(spell(name)))
  const tests = names.map((name) => q`case when ${sqlNode(name)} is null then '1' else '0' end`)
  const mask = dialect.expressions.operations.concat(...tests.map((test) => operandOf(test, 'text')))
  const outer = list(names.map((name) => q`1 as ${sqlNode(name)}`))
  return toNode(
    q`(select (select ${mask} from (select 1 as kyselycomputed) as one left join (select * from ${sqlNode(table)} limit 0) as other on 1 = 0) from (select ${outer}) as names)`,
  )
}

function unclearIn({ fields }: Shape): Field[] {
  return fields.filter(({ unclear }, i) => unclear && !isHidden(fields, i))
}

/**
 * For a type of which the driver leaves some values unclear: SQL that gives the text of those, and NULL for the others.
 * Where a driver parses JSON, a string may be a document or the text of one.
 */
export function clarifierOf(typing: Typing | undefined, { values }: Dialect): ((value: Sql) => Sql) | undefined {
  const { jsonText, misreadDay } = values
  const key = (typing?.plain ?? typing)?.key
  if (key === 'date') return misreadDay
  if (key !== 'json' || !jsonText) return undefined
  return (json) => q`case when ascii(ltrim(${jsonText(json)})) = 34 then ${jsonText(json)} end`
}

/** The tables that can be asked for their names. */
function rivalsOf(fields: readonly Field[]): TableNode[] {
  return [...new Set(fields.flatMap(({ rivals = [] }) => rivals))]
}

/** What the query must select as well: the names of each rival table, and a copy of each field whose rival is no table. */
export function witnessesOf(shape: Shape, pass: Pass): OperationNode[] {
  const fields = contestedIn(shape)
  return [
    ...rivalsOf(fields).map((table) => namesIn(table, fields, pass)),
    ...fields.flatMap(({ copy, rivals }) => (copy && !rivals ? copy : [])),
    ...unclearIn(shape).map(({ unclear, typing }) =>
      toNode(clarifierOf(typing, pass.dialect)?.(sqlNode(unclear as OperationNode)) as Sql),
    ),
  ]
}

/** The fields, without the types of those that were hidden. `next` gives each witness's values in turn. */
export function confirmed(shape: Shape, rows: readonly UnknownRow[], next: () => readonly unknown[]): Member[] {
  const fields = contestedIn(shape)
  const masks = new Map(rivalsOf(fields).map((table) => [table, String(next()[0])]))
  const hidden = fields.filter(({ name, rivals }, position) => {
    if (rivals) return rivals.some((table) => masks.get(table)?.[position] === '1')
    const [copies, key] = [next(), keyIn(rows[0] as UnknownRow, name) ?? name]
    return !rows.every((row, i) => isEqual(row[key], copies[i]))
  })
  for (const field of unclearIn(shape)) {
    const [texts, key] = [next(), keyIn(rows[0] as UnknownRow, field.name) ?? field.name]
    if (!hidden.includes(field)) for (const [i, row] of rows.entries()) row[key] = texts[i] ?? row[key]
  }
  return shape.fields.map((field) => (hidden.includes(field) ? { name: field.name, typing: undefined } : field))
}
