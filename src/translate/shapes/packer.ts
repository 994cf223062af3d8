import type { Column } from '../../model/columns/column-type.js'
import { epochUnit } from '../../model/columns/dates.js'
import { asList } from '../builtins/collections.js'
import { entriesOf } from '../builtins/objects.js'
import { orderOf } from '../builtins/ordered-rows.js'
import {
  column,
  declarationBehind,
  type Expr,
  FALSE,
  literal,
  nullOf,
  operation,
  type Row,
  same,
  TRUE,
} from '../ir/expr.js'
import { jsonIs, jsonText } from '../ir/json.js'
import { hasValue, ifThenElse } from '../ir/nulls.js'
import { hopsFrom, packRows, resolveHops, rowsOf } from '../ir/subqueries.js'
import { LIMITS, tooComplex } from '../limits.js'
import type { Machine } from '../machine.js'
import { observe } from '../outer/readings.js'
import { unsupported } from '../refusal.js'
import { epochOf } from '../values/coercion.js'
import {
  type Atom,
  always,
  type Collection,
  describe,
  INVALID_DATE,
  type Instance,
  isNullish,
  isPlainObject,
  type Json,
  mapAtoms,
  refuseReading,
  THROWN,
  type Value,
} from '../values/value.js'
import type { Layout } from './layout.js'

/** JSON text, which is never NULL, and how it is read. */
export interface Piece {
  readonly text: Expr
  readonly layout: Layout
}

const packValue = (value: Expr): Expr => operation('packValue', 'text', [value])
const pack = (...texts: readonly Expr[]): Expr => operation('pack', 'text', texts)
const NULL_TEXT = packValue(nullOf('opaque'))

type Member = { readonly when: Expr; readonly pack: () => Piece }

/** Turns a value into the SQL that builds its JSON. */
export class Packer {
  /** The rows that are in sight. */
  #origins: readonly Row[]
  /** The far ends of relations that a condition around the running member tests. One subquery then serves all of it. */
  #tested: readonly Row[] = []
  #depth = 0

  constructor(readonly machine: Machine) {
    this.#origins = [machine.root]
  }

  /** `packObject` says what of an entity's object is wanted. */
  value(given: Value, packObject = (object: Instance): Piece => this.row(object.row)): Piece {
    const { machine } = this
    machine.step()
    const value = withoutClasses(machine.narrow(given))
    const packAtom = (atom: Atom): Piece => (atom.kind === 'instance' ? packObject(atom) : this.#atom(atom))
    const present = value.filter(({ atom }) => !isNullish(atom))
    const [only] = present
    if (!only) return { text: NULL_TEXT, layout: { kind: 'value', type: 'opaque' } }
    if (present.length === 1 && isNullWhereMissing(only.when, only.atom)) return packAtom(only.atom)

    const pieces = present.map(({ when, atom }) => this.under(when, () => packAtom(atom)))
    const texts = pieces.map(({ text }, i) => (present.length > 1 ? pack(packValue(literal(i)), text) : text))
    const otherwise = present.length < value.length ? NULL_TEXT : texts.pop()
    return {
      text: texts.reduceRight((rest, text, i) => ifThenElse(present[i]?.when ?? FALSE, text, rest), otherwise as Expr),
      layout:
        pieces.length > 1
          ? { kind: 'either', options: pieces.map(({ layout }) => layout) }
          : (pieces[0] as Piece).layout,
    }
  }

  under(when: Expr, run: () => Piece): Piece {
    const tested = this.#tested
    this.#tested = [...tested, ...this.#origins.flatMap((origin) => hopsFrom(origin, when))]
    let piece: Piece | undefined
    this.machine.assuming(when, () => {
      piece = run()
    })
    this.#tested = tested
    return piece as Piece
  }

  #atom(atom: Atom): Piece {
    const { machine } = this
    const document = documentOf(atom)
    if (document) return jsonPiece(document)
    switch (atom.kind) {
      case 'scalar':
        return scalarPiece(atom.expr)
      case 'unread':
        return atom.stored ? storedPiece(atom.stored.expr, atom.stored.column) : refuseReading(atom)
      case 'collection':
        return this.rows(atom, (element) => this.value(element))
    }
    const list = asList(atom)
    if (list) return this.members(list.items.map(({ when, value }) => ({ when, pack: () => this.value(value) })))
    const constant = atom.kind === 'constant' ? atom.value : undefined
    if (typeof constant === 'number' || constant === INVALID_DATE)
      return { text: packValue(literal(0)), layout: { kind: 'constant', value: constant as number | Date } }
    if (atom.kind !== 'fields' && !(typeof constant === 'object' && observe(isPlainObject, constant as object)))
      unsupported(
        `${describe(atom)} in a result`,
        'Return arrays, plain objects, rows, and strings, numbers, booleans and dates.',
      )
    const entries = entriesOf(atom, machine)
    const members = entries.map(([, read, when]) => ({ when, pack: () => this.value(read()) }))
    return this.members(
      members,
      entries.map(([name]) => name),
      atom.kind === 'fields' ? atom.prototype : undefined,
    )
  }

  /** Some declared columns of an entity's object, and further members after them. */
  row(row: Row, names = [...row.entity.columns.keys()], more: readonly (readonly [string, () => Piece])[] = []): Piece {
    const stored = names.map((name) => {
      this.machine.noteColumn(row, name)
      if (row.entity.columns.get(name)?.type === 'opaque')
        unsupported(
          `a row of ${row.entity.name} with the opaque column '${name}', which JSON cannot carry as the driver gives it,`,
          'Name the fields that you need, or give the column a type.',
        )
      return () => storedPiece(column(row, name), row.entity.columns.get(name) as Column)
    })
    const members = [...stored, ...more.map(([, piece]) => piece)].map((piece) => ({ when: TRUE, pack: piece }))
    return this.members(members, [...names, ...more.map(([name]) => name)])
  }

  members(given: readonly Member[], keys?: readonly string[], prototype?: object): Piece {
    if (++this.#depth > LIMITS.inlining) tooComplex('its result nests too deeply, or holds itself')
    const pieces = given.map(({ when, pack: packMember }): Piece => {
      const { text, layout } = when === TRUE ? packMember() : this.under(when, packMember)
      const member = when === TRUE ? text : ifThenElse(when, pack(text), NULL_TEXT)
      // Left for the whole result, each relation would double its SQL.
      return {
        text: this.#origins.reduceRight((expr, origin) => resolveHops(expr, origin, this.#tested), member),
        layout,
      }
    })
    this.#depth--
    const [members, optional] = [pieces.map(({ layout }) => layout), given.map(({ when }) => when !== TRUE)]
    return {
      text: pack(...pieces.map(({ text }) => text)),
      layout: { kind: 'members', members, optional, prototype, ...(keys && { keys }) },
    }
  }

  rows(collection: Collection, packElement: (element: Value) => Piece): Piece {
    const pass = collection.open()
    const origins = this.#origins
    this.#origins = rowsOf(pass.row, pass.filter)
    let piece: Piece | undefined
    this.machine.forEachRow(pass, () => {
      piece = packElement(pass.element)
      return THROWN
    })
    this.#origins = origins
    const { text, layout } = piece as Piece
    return { text: packRows(pass.row, pass.filter, text, orderOf(pass)), layout: { kind: 'rows', element: layout } }
  }
}

/** The objects of one row have the same columns, whatever their classes. */
function withoutClasses(value: Value): Value {
  if (!value.some(({ atom }) => atom.kind === 'instance' && atom.row.entity.discriminator)) return value
  return mapAtoms(value, (atom) =>
    always(atom.kind === 'instance' ? { ...atom, prototype: atom.row.entity.prototype } : atom),
  )
}

/** A stored JSON value or array, which is handed on whole. */
function documentOf(atom: Atom): Json | undefined {
  return atom.kind === 'json' ? atom : atom.kind === 'collection' ? atom.array : undefined
}

/** Its piece says `null` by itself, so no test is needed. */
function isNullWhereMissing(when: Expr, atom: Atom): boolean {
  if (when === TRUE) return true
  if (atom.kind === 'scalar') return same(when, hasValue(atom.expr))
  const place = documentOf(atom)
  if (!place || place.path.length > 0 || !declarationBehind(place.document)) return false
  const tests = [jsonIs(place, 'array'), jsonIs(place, 'object'), operation('jsonPresent', 'boolean', [place.document])]
  return tests.some((test) => same(when, test))
}

function storedPiece(stored: Expr, declaration: Column): Piece {
  const isRead = declaration.type === 'text' && !declaration.from
  const value =
    declaration.type === 'text'
      ? stored
      : operation('stored', epochUnit(declaration) ? 'integer' : stored.type, [stored])
  const layout: Layout = isRead
    ? { kind: 'value', type: 'text' }
    : { kind: 'column', column: declaration, name: String(stored.data ?? 'sql') }
  return { text: packValue(value), layout }
}

function scalarPiece(expr: Expr): Piece {
  const declaration = declarationBehind(expr)
  if (declaration) return storedPiece(expr, declaration)
  return {
    text: packValue(expr.type === 'timestamp' ? epochOf(expr) : expr),
    layout: { kind: 'value', type: expr.type },
  }
}

function jsonPiece(place: Json): Piece {
  const declaration = declarationBehind(place.document)
  if (place.path.length === 0 && declaration) return storedPiece(place.document, declaration)
  return { text: packValue(jsonText(place)), layout: { kind: 'value', type: 'json' } }
}
