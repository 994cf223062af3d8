import type { OperationNode, TableNode } from 'kysely'
import { columnIn, reference } from '../../engines/nodes.js'
import type { Field } from '../catalog/table.js'
import type { Position } from '../position.js'
import { clarifierOf } from '../results/contested.js'
import { Source } from '../scope/scope.js'
import { type Shape, UNKNOWN_SHAPE } from '../scope/shape.js'
import type { Mutable } from '../walk.js'

/** The columns of a query, while its selections are being read. */
export class Outputs {
  readonly shape: Mutable<Omit<Shape, 'fields'>> & { fields: Field[] }
  /** For each field, its SQL or the source of its `*`. */
  readonly #origins: (OperationNode | Source)[] = []

  readonly #at: Position
  /** Where the driver keeps the first of two columns: the tables of the unknown ones so far, before the current selection's. */
  readonly #unknown: { earlier: (TableNode | undefined)[]; current: (TableNode | undefined)[] } | undefined

  constructor(at: Position) {
    const { names } = at.scope
    this.shape = { fields: [], starred: false, open: false, names, contested: false, added: 0, entity: undefined }
    this.#at = at
    this.#unknown = at.pass.dialect.statements.keepsFirstDuplicate ? { earlier: [], current: [] } : undefined
  }

  /** Another selection starts, or another table of a `*`. */
  next(): void {
    this.#unknown?.earlier.push(...this.#unknown.current.splice(0))
  }

  add(field: Field, origin: OperationNode | Source): void {
    const position = this.#origins.push(origin) - 1
    const earlier = this.#unknown?.earlier
    if (!earlier?.length || !field.typing?.decode || !field.name) return void this.shape.fields.push(field)
    const rivals = earlier.every((table) => table !== undefined) ? [...earlier] : undefined
    this.shape.fields.push({ ...field, copy: this.#sqlOf(field, position), rivals })
    this.shape.contested = true
  }

  /** For a column whose name an earlier `*` may have brought too. */
  addAfterStars(field: Field, origin: OperationNode | Source): void {
    const { shape } = this
    shape.contested ||= shape.starred
    this.add(shape.starred === !!field.mayBeHidden ? field : { ...field, mayBeHidden: shape.starred }, origin)
  }

  /** Columns of unknown names come next, perhaps those of `table`, and would hide those so far. */
  addUnknown(table?: TableNode): void {
    const { shape } = this
    shape.contested ||= shape.starred || shape.fields.length > 0
    if (this.#unknown) return void this.#unknown.current.push(table)
    shape.fields = shape.fields.map((field, i) => {
      if (!field.typing?.decode || !field.name) return field
      if (field.copy) return { ...field, rivals: table && field.rivals && [...field.rivals, table] }
      const rivals = table && [table]
      return { ...field, copy: this.#sqlOf(field, i), rivals }
    })
  }

  /** Notes the SQL of the fields whose values a driver may leave unclear, so that the query can settle them. */
  noteUnclear(isGrouped: boolean): void {
    const { shape } = this
    const { dialect } = this.#at.pass
    const isUnclear = ({ typing }: Field): boolean => clarifierOf(typing, dialect) !== undefined
    if (!shape.fields.some(isUnclear)) return
    shape.contested = true
    shape.fields = shape.fields.map((field, i) => {
      const sql = isUnclear(field) && field.name ? this.#sqlOf(field, i) : undefined
      // Inside another expression, a grouped one would not be recognized.
      const isOutOfSight = isGrouped && field.typing?.column?.declared !== 'json' && sql && !columnIn(sql)
      return sql && !isOutOfSight ? { ...field, unclear: sql } : field
    })
  }

  #sqlOf({ name }: Field, position: number): OperationNode | undefined {
    const { pass, scope } = this.#at
    const origin = this.#origins[position]
    if (!(origin instanceof Source)) return origin
    return reference(origin.shape === UNKNOWN_SHAPE ? pass.spell(name) : name, scope.qualifierOf(origin))
  }
}
