import type { Column } from '../../model/columns/column-type.js'
import type { EntityModel } from '../../model/model.js'
import { isSameTemplate, type SqlTemplate } from '../../model/own-sql.js'
import { type Op, TRAITS } from './operations.js'

export type ExprType = Column['type']
export type Literal = string | number | boolean | null

/** The row that a property is asked of, or one that a relation leads to. */
export interface Row {
  readonly id: number
  readonly entity: EntityModel
  /** A subquery finds at most one, by a key. */
  readonly isSingle?: boolean
  /** It is an element of an array that a row of `entity` holds. */
  readonly isElement?: boolean
  /** For the rows of a pass: how many callbacks stand around it. */
  readonly nesting?: number
  /** Set on the far end of a `one` relation, which may not exist. */
  readonly hop?: { readonly from: Row; readonly on: (row: Row) => Expr }
}

/** What is known about every value that an expression can take. It only ever buys plainer SQL. */
export interface Facts {
  readonly min: number
  readonly max: number
  /** The text has no surrogate pairs, so characters and UTF-16 units count alike. */
  readonly narrow: boolean
}

/** A typed expression over SQL values. */
export interface Expr extends Facts {
  readonly op: Op
  readonly type: ExprType
  readonly args: readonly Expr[]
  /** A literal's value, a column's name, or an argument's position. */
  readonly data: Literal | undefined
  readonly row: Row | undefined
  readonly sql: SqlTemplate | undefined
  /** For a comparison in the getter's own code: its result if an operand is NaN, which some engines can store. */
  readonly ifNaN: boolean | undefined
  /** For an argument: its text has a surrogate pair. */
  readonly hasPairs: boolean | undefined
  readonly hash: number
  /** As a tree. Subexpressions are shared, so this can be far more than what is in memory. */
  readonly size: number
  readonly depth: number
  /** Mentions the far end of a `one` relation. */
  readonly hops: boolean
  /** Has calendar arithmetic in it, and a zone's rules. */
  readonly usesCalendar: boolean
  readonly usesZone: boolean
  negation: Expr | undefined
  presence: Expr | undefined
  twin: Expr | undefined
}

export type Details = Partial<Facts & Pick<Expr, 'data' | 'row' | 'sql' | 'ifNaN' | 'hasPairs'>>

const HASHES = Object.fromEntries(Object.keys(TRAITS).map((op) => [op, hashText(op)])) as Readonly<Record<Op, number>>

export function operation(op: Op, type: ExprType, args: readonly Expr[], details: Details = {}): Expr {
  const { data, row, sql, ifNaN, hasPairs, narrow = false } = details
  const bound = type === 'integer' ? Number.MAX_SAFE_INTEGER : Number.POSITIVE_INFINITY
  const { min = -bound, max = bound } = details
  let hash = mix(mix(HASHES[op], data === undefined ? 0 : hashText(String(data))), row?.id ?? 0)
  // A caller's list may be as long as the database allows, so arguments are free.
  let size = op === 'argument' ? 0 : typeof data === 'string' ? 1 + (data.length >> 6) : 1
  let depth = 0
  let hops = row?.hop !== undefined
  let usesCalendar = TRAITS[op].isCalendar === true
  let usesZone = op === 'wallTime' || op === 'instantAt'
  for (const arg of args) {
    hash = mix(hash, arg.hash)
    size += arg.size
    depth = Math.max(depth, arg.depth)
    hops ||= arg.hops
    usesCalendar ||= arg.usesCalendar
    usesZone ||= arg.usesZone
  }
  // Databases parse a chain as one level for each term, while an engine may need four levels for any other operation.
  depth += TRAITS[op].isChain ? (args.length - 1) / 4 : 1
  // biome-ignore format: one fixed shape for every node
  return { op, type, args, data, row, sql, ifNaN, hasPairs, min, max, narrow, hash, size, depth, hops,
    usesCalendar, usesZone, negation: undefined, presence: undefined, twin: undefined }
}

function mix(hash: number, next: number): number {
  return (Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + next) | 0
}

function hashText(text: string): number {
  let hash = text.length
  for (let i = Math.min(text.length, 64) - 1; i >= 0; i--) hash = mix(hash, text.charCodeAt(i))
  return hash
}

/** Structural equality. Equal nodes are linked, so shared subtrees are compared once. */
export function same(a: Expr, b: Expr): boolean {
  if (a === b) return true
  if (a.hash !== b.hash) return false
  const [first, second] = [canonical(a), canonical(b)]
  if (first === second) return true
  const equal =
    a.op === b.op &&
    a.type === b.type &&
    Object.is(a.data, b.data) &&
    a.row === b.row &&
    isSameTemplate(a.sql, b.sql) &&
    a.args.length === b.args.length &&
    a.args.every((arg, i) => same(arg, b.args[i] as Expr))
  if (equal) second.twin = first
  return equal
}

/** Structural equality across two translations, each of which has rows of its own. */
export function isCounterpart(a: Expr, b: Expr, matched = new Map<Expr, Expr>()): boolean {
  if (a.hash !== b.hash) return false
  if (matched.get(a) === b) return true
  matched.set(a, b)
  return (
    a.op === b.op &&
    a.type === b.type &&
    Object.is(a.data, b.data) &&
    a.ifNaN === b.ifNaN &&
    a.row?.id === b.row?.id &&
    a.row?.entity === b.row?.entity &&
    isSameTemplate(a.sql, b.sql) &&
    a.args.length === b.args.length &&
    a.args.every((arg, i) => isCounterpart(arg, b.args[i] as Expr, matched))
  )
}

function canonical(expr: Expr): Expr {
  let first = expr
  while (first.twin) first = first.twin
  return first
}

export const TRUE: Expr = operation('literal', 'boolean', [], { data: true })
export const FALSE: Expr = operation('literal', 'boolean', [], { data: false })

export function isNarrow(text: string): boolean {
  return !/[\ud800-\udfff]/.test(text)
}

export function literal(value: string | number | boolean): Expr {
  if (typeof value === 'boolean') return value ? TRUE : FALSE
  if (typeof value === 'string') return operation('literal', 'text', [], { data: value, narrow: isNarrow(value) })
  const type = Number.isSafeInteger(value) ? 'integer' : 'number'
  return operation('literal', type, [], { data: value, min: value, max: value })
}

/** A name that an operation needs as it is, and that is never bound. */
export function tag(name: string): Expr {
  return operation('tag', 'text', [], { data: name, narrow: true })
}

/** The years 1 to 9999, which every engine can hold. */
export const DATE_RANGE = { min: -62135596800000, max: 253402300799999 } as const

export function epochOf(date: Expr): Expr {
  return date.op === 'fromEpoch' ? (date.args[0] as Expr) : operation('epoch', 'integer', [date], DATE_RANGE)
}

/** Whether a date may lie a little outside the years 1 to 9999, where only its milliseconds can be relied on. */
export function isLoose({ op, data }: Expr): boolean {
  return op === 'fromEpoch' && data === 'loose'
}

export function nullOf(type: ExprType): Expr {
  return operation('literal', type, [], { data: null, narrow: true })
}

export function isLiteral(expr: Expr): boolean {
  return expr.op === 'literal'
}

export function isNullLiteral(expr: Expr): boolean {
  return expr.op === 'literal' && expr.data === null
}

export function isNumeric(type: ExprType): boolean {
  return type === 'integer' || type === 'number'
}

export function column(row: Row, name: string): Expr {
  const { type, narrow } = row.entity.columns.get(name) as Column
  return operation('column', type, [], { row, data: name, narrow })
}

/** The declaration behind a column or an `sql` option. Its `from` is no part of that, since getters inline it. */
export function declarationBehind({ op, row, data, sql }: Expr): Column | undefined {
  const declaration = op === 'column' ? row?.entity.columns.get(data as string) : sql?.result
  return declaration?.plain ?? declaration
}

/** An operation whose value is always one of `choices`. */
export function choice(op: Op, args: readonly Expr[], choices: readonly Expr[]): Expr {
  const known = choices.filter((expr) => !isNullLiteral(expr))
  const type = choices.some((expr) => expr.type === 'number') ? 'number' : (choices[0] as Expr).type
  return operation(op, type, args, {
    min: known.reduce((min, expr) => Math.min(min, expr.min), Number.POSITIVE_INFINITY),
    max: known.reduce((max, expr) => Math.max(max, expr.max), Number.NEGATIVE_INFINITY),
    narrow: known.every((expr) => expr.narrow),
  })
}

/** The possible results of a `case`, whose arguments are condition, result, …, otherwise. */
export function resultsOf(args: readonly Expr[]): Expr[] {
  return args.filter((_, i) => i % 2 === 1 || i === args.length - 1)
}
