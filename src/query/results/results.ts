import type { OperationNode, QueryId, UnknownRow, UpdateQueryNode } from 'kysely'
import { localeFallbacks, snapshotContext } from '../../context/context.js'
import { aliased, raw } from '../../engines/nodes.js'
import { markedName } from '../marks.js'
import type { Pass } from '../pass.js'
import { querySlot } from '../query-slot.js'
import { keyIn } from '../scope/names.js'
import { type Shape, UNKNOWN_SHAPE } from '../scope/shape.js'
import { unwrapped } from '../walk.js'
import { confirmed, witnessesOf } from './contested.js'
import { decodeRows } from './decode-rows.js'
import { runDeferred } from './deferred-rows.js'
import { extraColumn, letters, withColumns } from './extra-columns.js'
import { keepGettersKeys } from './own-keys.js'
import { noteLocale } from './row-locale.js'
import { isSameShape, PLAN, Siblings } from './siblings.js'

let instances = 0

/** The tags that chose among localized variants, where queries under one id differ in them. */
const VARIES = Symbol('varies')

/** Remembers what each query selects, and converts its rows. */
export class Results {
  readonly #shapes = querySlot<Shape | Siblings>()
  readonly #locales = querySlot<readonly string[] | typeof VARIES>()
  /** Where a getter without SQL has to run. Like a locale, it is left to the result if the builder runs more than once. */
  readonly #contexts = querySlot<((run: () => void) => void) | typeof VARIES>()
  readonly #owner: object
  /** Each plugin on a database has columns of its own. */
  readonly #id = letters(instances++)
  readonly #numberColumn = extraColumn(`${this.#id}n`)

  constructor(owner: object) {
    this.#owner = owner
  }

  #witnessColumn(position: number): string {
    return extraColumn(`${this.#id}x${letters(position)}`)
  }

  /** Gives the query, with the columns that its rows need in order to say how they are read. `pass` has rewritten it, if any has. */
  expect(id: QueryId, query: OperationNode, pass?: Pass): OperationNode {
    const statement: OperationNode & Partial<Pick<UpdateQueryNode, 'explain' | 'returning'>> = unwrapped(query)
    if (statement.kind !== 'SelectQueryNode' && !statement.returning && !statement.explain) return query
    let shape = statement.explain ? PLAN : (pass?.shapeOf(statement) ?? UNKNOWN_SHAPE)
    // The rows are read with the typings of this moment.
    if (pass && shape.fields.some(({ mayChange }) => mayChange))
      shape = { ...shape, fields: shape.fields.map((field) => ({ ...field })) }
    // From here on, the later of two columns with one name is the one that counts.
    if (pass?.dialect.statements.keepsFirstDuplicate && shape !== PLAN)
      shape = { ...shape, fields: shape.fields.toReversed() }
    const number = pass?.isAdditive ? this.#registerApart(id, shape) : this.#register(id, shape)
    if (pass?.hasDeferred) this.#contexts.set(id, this.#contexts.get(id) ? VARIES : snapshotContext())
    if (pass?.locale) {
      const earlier = this.#locales.get(id) ?? pass.locale
      this.#locales.set(id, earlier !== VARIES && earlier.join() === pass.locale.join() ? earlier : VARIES)
    }
    if (number === undefined && !shape.contested) return query

    const column = (node: OperationNode, name: string): OperationNode =>
      aliased(node, markedName(name, { owner: this.#owner }))
    const columns = pass ? witnessesOf(shape, pass).map((node, i) => column(node, this.#witnessColumn(i))) : []
    if (number !== undefined) columns.push(column(raw([String(number)]), this.#numberColumn))
    return columns.length > 0 ? withColumns(query, columns, this.#owner) : query
  }

  #register(id: QueryId, shape: Shape): number | undefined {
    const earlier = this.#shapes.get(id)
    if (!earlier) return void this.#shapes.set(id, shape)
    if (earlier instanceof Siblings) return earlier.add(shape)
    if (isSameShape(earlier, shape)) return undefined
    const siblings = new Siblings(earlier)
    this.#shapes.set(id, siblings)
    return siblings.add(shape)
  }

  /** In additive mode, a later query from the same builder cannot be given a number. So all that convert anything get one. */
  #registerApart(id: QueryId, shape: Shape): number | undefined {
    const earlier = this.#shapes.get(id)
    const siblings = earlier instanceof Siblings ? earlier : new Siblings(UNKNOWN_SHAPE)
    this.#shapes.set(id, siblings)
    return shape.fields.some(({ typing, inputs }) => typing?.decode || inputs) ? siblings.addNumbered(shape) : undefined
  }

  /** Gives the columns of the query that the rows answer, where those are known. */
  decode(id: QueryId, rows: UnknownRow[]): Shape['fields'] | undefined {
    const expected = rows.length > 0 ? this.#shapes.get(id) : undefined
    const shape = expected instanceof Siblings ? this.#shapeAmong(expected, rows) : expected
    if (!shape) return undefined
    const inContext = this.#contexts.get(id)
    const convert = (): void => {
      let position = 0
      const witness = (): unknown[] => take(rows, this.#witnessColumn(position++))
      decodeRows(rows, shape.contested ? confirmed(shape, rows, witness) : shape.fields)
      if (inContext) runDeferred(rows, shape.fields)
    }
    if (typeof inContext === 'function') inContext(convert)
    else convert()
    const locale = this.#locales.get(id)
    // A builder that runs in many locales is compiled each time, in the context that its result comes back to.
    if (locale) noteLocale(rows, locale === VARIES ? localeFallbacks() : locale)
    keepGettersKeys(rows, shape.fields)
    return shape.fields
  }

  #shapeAmong(siblings: Siblings, rows: readonly UnknownRow[]): Shape | undefined {
    const [number] = take(rows, this.#numberColumn)
    return number === undefined ? siblings.matching(rows[0] as UnknownRow) : siblings.numbered(Number(number))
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
