import { constantOf } from '../ir/constants.js'
import type { Expr } from '../ir/expr.js'

/** How to make a JavaScript value again, in another request and at another time. */
export type Recipe =
  | { readonly kind: 'held'; readonly value: unknown }
  /** An object that an earlier step gave. */
  | { readonly kind: 'slot'; readonly slot: number }
  /** A date, or what is worked out from the clock. */
  | { readonly kind: 'computed'; readonly expr: Expr }
  | { readonly kind: 'list'; readonly parts: readonly Recipe[] }
  | { readonly kind: 'fields'; readonly parts: readonly Recipe[]; readonly names: readonly string[] }
  /** Its one part, for as long as the condition holds. */
  | { readonly kind: 'while'; readonly parts: readonly Recipe[]; readonly holds: Expr }
  /** A function that gives its one part for any instant. */
  | { readonly kind: 'atTime'; readonly parts: readonly Recipe[] }

export type Clock = () => number

export const held = (value: unknown): Recipe => ({ kind: 'held', value })

export function evaluated(expr: Expr, clock: Clock): unknown {
  return constantOf(expr, { clock, args: [] })
}

export function make(recipe: Recipe, clock: Clock, slots: readonly unknown[] = []): unknown {
  switch (recipe.kind) {
    case 'held':
      return recipe.value
    case 'slot':
      return slots[recipe.slot]
    case 'computed': {
      const value = evaluated(recipe.expr, clock)
      return recipe.expr.type === 'timestamp' ? new Date(Number(value)) : value
    }
    case 'list':
      return recipe.parts.map((part) => make(part, clock, slots))
    case 'fields':
      return Object.fromEntries(recipe.parts.map((part, i) => [recipe.names[i], make(part, clock, slots)]))
    case 'while':
      if (!evaluated(recipe.holds, clock)) throw new Error('The recipe does not hold at this time')
      return make(recipe.parts[0] as Recipe, clock, slots)
    case 'atTime':
      return (time: number) => make(recipe.parts[0] as Recipe, () => time, slots)
  }
}
