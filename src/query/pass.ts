import type { OperationNode, QueryId } from 'kysely'
import { localeFallbacks, readClock } from '../context/context.js'
import type { Dialect } from '../engines/engine.js'
import type { LocaleVariants } from '../translate/variants.js'
import { isAdditive } from './catalog/additive.js'
import type { Catalog } from './catalog/catalog.js'
import type { Formula } from './catalog/formula.js'
import type { Mark } from './marks.js'
import { type Shape, UNKNOWN_SHAPE } from './scope/shape.js'
import type { QuerySpelling, Spelling } from './scope/spelling.js'

/** What holds for the whole of one rewrite. Nothing outlives it, so an error leaves nothing behind. */
export class Pass {
  readonly dialect: Dialect
  /** The tags that have chosen among variants, once a localized property is mentioned. */
  locale: readonly string[] | undefined
  /** Some filter may have got a condition for an index. */
  hasConditions = false
  /** It selects an array, object or row, or a getter without SQL. */
  hasPacked = false
  hasDeferred = false
  /** The selects of a contract's table are being rewritten. */
  isInContract = false
  /** Stored columns and their values are left to the driver, and a `*` adds nothing. */
  readonly isAdditive: boolean
  #now: Date | undefined
  #lastQuery: OperationNode | undefined
  #lastShape = UNKNOWN_SHAPE
  #earlierShapes: Map<OperationNode, Shape> | undefined

  constructor(
    readonly catalog: Catalog,
    readonly root: OperationNode,
    readonly queryId: QueryId,
    readonly spelling: QuerySpelling,
    /** Filters get conditions that an index can serve. */
    readonly derivesConditions = true,
  ) {
    this.dialect = catalog.dialect
    this.isAdditive = isAdditive(catalog, queryId)
  }

  get spell(): Spelling {
    return this.spelling.spell
  }

  /** One reading for the whole statement. */
  get now(): Date {
    this.#now ??= readClock()
    return this.#now
  }

  variant(variants: LocaleVariants<Formula>): Formula {
    if (variants.tags.size === 0 && !variants.mayChange) return variants.fallback
    const formula = variants.current()
    // A bound value may come from the whole tag.
    const { isBound } = formula.reads.outer
    if (isBound || variants.tags.size > 0)
      this.locale = localeFallbacks().filter((tag) => isBound || variants.tags.has(tag) || this.locale?.includes(tag))
    return formula
  }

  /** For the mark of SQL that is made from the variant in force. */
  validityOf(variants: LocaleVariants<Formula>): Mark['isCurrent'] {
    if (variants.tags.size === 0 && !variants.mayChange) return undefined
    const formula = variants.current()
    if (!formula.reads.outer.isBound) return isInForce(variants, formula)
    return holdsAgain(formula, localeFallbacks().join(), this.now.getTime(), this.queryId)
  }

  /** Notes the columns of a rewritten query. */
  withShape<T extends OperationNode>(query: T, shape: Shape): T {
    if (this.#lastQuery) {
      this.#earlierShapes ??= new Map()
      this.#earlierShapes.set(this.#lastQuery, this.#lastShape)
    }
    this.#lastQuery = query
    this.#lastShape = shape
    return query
  }

  shapeOf(query: OperationNode): Shape {
    return query === this.#lastQuery ? this.#lastShape : (this.#earlierShapes?.get(query) ?? UNKNOWN_SHAPE)
  }
}

// A cached expansion keeps these, so they are made where they cannot hold on to a pass.

function isInForce(variants: LocaleVariants<Formula>, formula: Formula): Mark['isCurrent'] {
  return () => variants.current() === formula
}

function holdsAgain({ reads }: Formula, locale: string, time: number, madeFor: QueryId): Mark['isCurrent'] {
  return (queryId) => queryId === madeFor || (localeFallbacks().join() === locale && reads.outer.hold(time))
}
