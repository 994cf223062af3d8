import type { OperationNode, TableNode } from 'kysely'
import { reference } from '../../engines/nodes.js'
import type { Field } from '../catalog/table.js'
import type { Position } from '../position.js'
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

  /** Where the driver parses JSON, a string may be a document or the text of one. The query settles that for each. */
  noteJson(): void {
    const { shape } = this
    const isJson = ({ typing }: Field): boolean => typing?.key === 'json'
    if (!shape.fields.some(isJson)) return
    shape.contested = true
    shape.fields = shape.fields.map((field, i) =>
      isJson(field) && field.name ? { ...field, json: this.#sqlOf(field, i) } : field,
    )
  }

  #sqlOf({ name }: Field, position: number): OperationNode | undefined {
    const { pass, scope } = this.#at
    const origin = this.#origins[position]
    if (!(origin instanceof Source)) return origin
    return reference(origin.shape === UNKNOWN_SHAPE ? pass.spell(name) : name, scope.qualifierOf(origin))
  }
}
