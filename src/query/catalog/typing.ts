import type { Column } from '../../model/column.js'
import { DECODERS, type Decoder, decodeFinite } from '../../model/decode.js'
import { type Expr, isNumeric } from '../../translate/ir/expr.js'

/** What a column of a query holds, and how the driver's value becomes that. */
export interface Typing {
  readonly type: Column['type']
  readonly decode: Decoder | undefined
}

export const TYPINGS = Object.fromEntries(
  Object.entries(DECODERS).map(([type, decode]) => [type, { type, decode }]),
) as Readonly<Record<Column['type'], Typing>>

const COMPUTED_NUMBER: Typing = { type: 'number', decode: decodeFinite }
/** A sum of safe integers can be unsafe. The getter rounds it, and so do we. */
const ROUNDED_INTEGER: Typing = { type: 'integer', decode: decodeFinite }

export function typingOf({ type, min, max }: Expr): Typing {
  if (type === 'number') return COMPUTED_NUMBER
  return type === 'integer' && Math.max(-min, max) > Number.MAX_SAFE_INTEGER ? ROUNDED_INTEGER : TYPINGS[type]
}

/** The typing of a column whose rows come from either of two, or `undefined` if they disagree. */
export function commonTyping(a: Typing, b: Typing): Typing | undefined {
  if (a === b || b.type === 'opaque') return a
  if (a.type === 'opaque') return b
  const numeric = isNumeric(a.type) && isNumeric(b.type)
  return !numeric ? undefined : a.type === b.type && a.type === 'integer' ? ROUNDED_INTEGER : COMPUTED_NUMBER
}
