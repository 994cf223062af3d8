import type { Column } from '../../model/columns/column-type.js'
import type { ExprType } from '../ir/expr.js'

/**
 * How an array, object or row is read from the JSON that carries it. That JSON has only arrays, with the members in a
 * fixed order, so keys do not travel and no plugin can respell them. `null` is null everywhere.
 */
export type Layout =
  /** A computed timestamp travels as its milliseconds, and a JSON value as its text. */
  | { readonly kind: 'value'; readonly type: ExprType }
  /** As the driver would give it, or as its text. */
  | { readonly kind: 'column'; readonly column: Column; readonly name: string }
  | { readonly kind: 'constant'; readonly value: number | Date }
  /** A member that may be missing travels as null, or in an array of its own. An array has no `keys`. */
  | {
      readonly kind: 'members'
      readonly members: readonly Layout[]
      readonly optional: readonly boolean[]
      readonly keys?: readonly string[]
      readonly prototype?: object | undefined
    }
  /** The elements, and then their number, by which a list that was cut short is known. */
  | { readonly kind: 'rows'; readonly element: Layout }
  /** The number of an option, and then its value. */
  | { readonly kind: 'either'; readonly options: readonly Layout[] }

/** A layout, and the letters that a value starts with to say that it has this one. */
export interface Packing {
  readonly layout: Layout
  readonly tag: string
}

export const TAG_LENGTH = 8

/** The same for equal layouts in every process, so that the SQL is too. */
export function tagOf(layout: Layout, purpose = ''): string {
  const text = JSON.stringify([purpose, layout], (key, value) => {
    if (key === 'column') return value.key
    return key === 'prototype' ? value && String(value.constructor) : key === 'value' ? String(value) : value
  })
  let hash = 0xcbf29ce484222325n
  for (let i = 0; i < text.length; i++) hash = BigInt.asUintN(64, (hash ^ BigInt(text.charCodeAt(i))) * 0x100000001b3n)
  return `k${hash
    .toString(36)
    .padStart(13, '0')
    .slice(1 - TAG_LENGTH)}`
}
