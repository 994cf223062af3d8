import type { OperationNode, QueryId, UnknownRow, UpdateQueryNode } from 'kysely'
import { aliased, raw } from '../../engines/nodes.js'
import { isEqual } from '../../model/values.js'
import type { Field } from '../catalog/table.js'
import type { Member } from '../catalog/typing.js'
import { markedName } from '../marks.js'
import { querySlot } from '../query-slot.js'
import { keyIn } from '../scope/names.js'
import { isHidden } from '../scope/shape.js'
import { unwrapped } from '../walk.js'
import { decodeRows } from './decode-rows.js'
import { extraColumn, letters, withColumns } from './extra-columns.js'
import { noteLocale } from './row-locale.js'
import { isSameReading, PLAN, type Reading, Siblings } from './siblings.js'

let instances = 0

/** Remembers what each query selects, and converts its rows. */
export class Results {
  readonly #byQuery = querySlot<Reading | Siblings>()
  readonly #owner: object
  /** Each plugin on a database has columns of its own. */
  readonly #id = letters(instances++)

  constructor(owner: object) {
    this.#owner = owner
  }

  get #numberColumn(): string {
    return extraColumn(`${this.#id}n`)
  }

  #copyColumn(position: number): string {
    return extraColumn(`${this.#id}x${letters(position)}`)
  }

  /** Gives the query, with the columns that its rows need in order to say how they are read. */
  expect(id: QueryId, query: OperationNode, given: Reading): OperationNode {
    const statement: OperationNode & Partial<Pick<UpdateQueryNode, 'explain' | 'returning'>> = unwrapped(query)
    if (statement.kind !== 'SelectQueryNode' && !statement.returning && !statement.explain) return query
    const reading = statement.explain ? PLAN : given
    const number = this.#register(id, reading)
    if (number === undefined && !reading.shape.contested) return query

    const column = (node: OperationNode, name: string): OperationNode =>
      aliased(node, markedName(name, { owner: this.#owner }))
    const { fields } = reading.shape
    const columns = fields.flatMap(({ copy }, i) =>
      copy && !isHidden(fields, i) ? column(copy, this.#copyColumn(i)) : [],
    )
    if (number !== undefined) columns.push(column(raw([String(number)]), this.#numberColumn))
    return columns.length > 0 ? withColumns(query, columns, this.#owner) : query
  }

  #register(id: QueryId, reading: Reading): number | undefined {
    const earlier = this.#byQuery.get(id)
    if (!earlier) return void this.#byQuery.set(id, reading)
    if (earlier instanceof Siblings) return earlier.add(reading)
    if (isSameReading(earlier, reading)) return undefined
    const siblings = new Siblings(earlier)
    this.#byQuery.set(id, siblings)
    return siblings.add(reading)
  }

  decode(id: QueryId, rows: UnknownRow[]): void {
    const expected = this.#byQuery.get(id)
    const [first] = rows
    if (!expected || !first) return
    const reading = expected instanceof Siblings ? this.#readingAmong(expected, first, rows) : expected
    if (!reading) return
    const { fields, contested } = reading.shape
    decodeRows(rows, contested ? fields.map((field, i) => this.#confirmed(field, i, rows)) : fields)
    if (reading.locale) noteLocale(rows, reading.locale)
  }

  #readingAmong(siblings: Siblings, first: UnknownRow, rows: readonly UnknownRow[]): Reading | undefined {
    const [number] = take(rows, this.#numberColumn)
    return number === undefined ? siblings.matching(first) : siblings.numbered(Number(number))
  }

  /** The field keeps its type if the rows hold its own values, and not those of a later column of its name. */
  #confirmed(field: Field, position: number, rows: readonly UnknownRow[]): Member {
    if (!field.copy) return field
    const copies = take(rows, this.#copyColumn(position))
    const key = keyIn(rows[0] as UnknownRow, field.name) ?? field.name
    return rows.every((row, i) => isEqual(row[key], copies[i])) ? field : { name: field.name, typing: undefined }
  }
}

/** Removes a column from the rows, and gives its values. */
function take(rows: readonly UnknownRow[], name: string): unknown[] {
  const key = keyIn(rows[0] as UnknownRow, name)
  if (key === undefined) return []
  return Array.from(rows, (row) => {
    const value = row[key]
    delete row[key]
    return value
  })
}
