import type { QueryId, UnknownRow } from 'kysely'
import { ComputedError } from '../../errors.js'
import { type Decoder, isSmallInteger } from '../../model/decode.js'
import { isNumeric } from '../../translate/ir/expr.js'
import type { Field } from '../catalog/table.js'
import { keyIn } from '../scope/names.js'
import type { Shape } from '../scope/scope.js'
import { querySlot } from './query-slot.js'

/** Gives the values their classes' types, in place. */
export function decodeRows(rows: readonly UnknownRow[], fields: readonly Field[]): void {
  const [first] = rows
  if (!first) return
  const columns: { key: string; name: string; decode: Decoder; isNumber: boolean }[] = []
  for (let i = 0; i < fields.length; i++) {
    const { name, typing } = fields[i] as Field
    const key = typing?.decode && !isHidden(fields, i) ? keyIn(first, name) : undefined
    if (key !== undefined && typing?.decode)
      columns.push({
        key,
        name,
        decode: typing.decode,
        isNumber: isNumeric(typing.type),
      })
  }
  if (columns.length === 0) return
  for (const row of rows) {
    for (const { key, name, decode, isNumber } of columns) {
      const value = row[key]
      if (value !== null && value !== undefined && !(isNumber && isSmallInteger(value))) row[key] = decode(value, name)
    }
  }
}

/** Of two columns with one name, drivers keep the later. */
function isHidden(fields: readonly Field[], index: number): boolean {
  const { name } = fields[index] as Field
  for (let i = index + 1; i < fields.length; i++) if ((fields[i] as Field).name === name) return true
  return false
}

interface Expectation {
  readonly shape: Shape
  /** Compiled since a result of this shape last came. */
  awaited: boolean
}

/** Only an application that makes up column names can reach this. */
const MAX_SHAPES = 1000

/**
 * Remembers what each query selects until its rows come. Builders derived from one another share a query id, and a
 * result does not say which of them it answers, so it is matched by its column names.
 */
export class ResultShapes {
  readonly #byQuery = querySlot<Expectation | Map<string, Expectation>>()

  expect(id: QueryId, shape: Shape): void {
    const earlier = this.#byQuery.get(id)
    const expectation = { shape, awaited: true }
    if (!earlier || (!(earlier instanceof Map) && isSameShape(earlier.shape, shape))) {
      this.#byQuery.set(id, expectation)
      return
    }
    const all = earlier instanceof Map ? earlier : new Map([[signature(earlier.shape), earlier]])
    const key = signature(shape)
    all.delete(all.size >= MAX_SHAPES && !all.has(key) ? (all.keys().next().value as string) : key)
    this.#byQuery.set(id, all.set(key, expectation))
  }

  /** For a query that touches no entity, but may share its id with one that does. */
  expectNothing(id: QueryId, shape: Shape): void {
    if (this.#byQuery.get(id)) this.expect(id, shape)
  }

  decode(id: QueryId, rows: readonly UnknownRow[]): void {
    const expected = this.#byQuery.get(id)
    if (!expected) return
    const match = expected instanceof Map ? bestMatch([...expected.values()], rows[0]) : expected
    if (!match) return
    match.awaited = false
    decodeRows(rows, match.shape.fields)
  }
}

function isSameShape({ fields: a }: Shape, { fields: b }: Shape): boolean {
  return (
    a.length === b.length &&
    a.every(({ name, typing }, i) => name === b[i]?.name && typing?.type === b[i]?.typing?.type)
  )
}

function signature({ fields }: Shape): string {
  return JSON.stringify(fields.map(({ name, typing }) => [name, typing?.type]))
}

function bestMatch(expectations: readonly Expectation[], row: UnknownRow | undefined): Expectation | undefined {
  if (!row) return expectations.at(-1)
  const width = Object.keys(row).length
  const fitting = expectations.filter(
    ({ shape: { fields, starred, open } }) =>
      (starred || open || new Set(fields.map(({ name }) => name)).size === width) &&
      fields.every(({ name }) => !name || keyIn(row, name)),
  )
  const widest = Math.max(...fitting.map(({ shape }) => shape.fields.length))
  const candidates = fitting.filter(({ shape }) => shape.fields.length === widest)
  const awaited = candidates.filter((candidate) => candidate.awaited)
  const latest = awaited.at(-1) ?? candidates.at(-1)
  // With none awaited, this is a compiled query that runs again, and it may be any of them.
  for (const rival of awaited.length > 0 ? awaited : candidates)
    if (latest && rival !== latest) checkAgreement(latest.shape, rival.shape, row)
  return latest
}

function checkAgreement(a: Shape, b: Shape, row: UnknownRow): void {
  const asNumber = (type: string | undefined): string | undefined => (type === 'integer' ? 'number' : type)
  for (const { name, typing } of a.fields) {
    const other = b.fields.find((field) => field.name === name)?.typing
    const value = row[keyIn(row, name) ?? name]
    const isUntouched = [typing, other].every(
      (each) => !each?.decode || typeof value === asNumber(each.type) || value instanceof Date,
    )
    if (asNumber(typing?.type) === asNumber(other?.type) || isUntouched) continue
    throw new ComputedError(
      'ambiguous-name',
      `Two queries derived from one builder give '${name}' different types. Kysely does not say which ` +
        'of them a result belongs to. Use different aliases, or start each query from db.selectFrom().',
    )
  }
}
