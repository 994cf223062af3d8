import type { ColumnNode, OperationNode, ReferenceNode } from 'kysely'
import { localeFallbacks, readClock } from '../context/context.js'
import type { Dialect } from '../engines/engine.js'
import type { LocaleVariants } from '../translate/variants.js'
import type { Catalog } from './catalog/catalog.js'
import type { Formula } from './catalog/formula.js'
import { type Resolved, type Scope, type Shape, UNKNOWN_SHAPE } from './scope/scope.js'
import { AS_DECLARED, type Spelling, wasTransformed } from './scope/spelling.js'

export type Visit = (node: OperationNode, scope: Scope, pass: Pass) => OperationNode

/** The state of one rewrite. Nothing outlives it, so an error leaves nothing behind. */
export class Pass {
  readonly catalog: Catalog
  readonly dialect: Dialect
  /** Inside a query that another plugin has transformed, where names may have become snake_case. */
  maybeRespelled = false
  /** The kind of schema statement being rewritten, in which nothing can be bound. */
  definition: 'index' | 'view' | 'table' | undefined
  /** The next select feeds an insert, so its `*` stands for the stored columns only. */
  feedsInsert = false

  readonly #root: OperationNode
  readonly #visit: Visit
  #spelling: Spelling | undefined
  #now: Date | undefined
  #lastQuery: OperationNode | undefined
  #lastShape = UNKNOWN_SHAPE
  #earlierShapes: Map<OperationNode, Shape> | undefined

  constructor(catalog: Catalog, root: OperationNode, visit: Visit) {
    this.catalog = catalog
    this.dialect = catalog.dialect
    this.#root = root
    this.#visit = visit
    this.#spelling = catalog.spelling.configured
    // Each such query is evidence for later ones whose own names tell nothing.
    if (!this.#spelling && wasTransformed(root)) this.#spelling = catalog.spelling.detect(root)
  }

  visit<T extends OperationNode | undefined>(node: T, scope: Scope): T {
    return (node && this.#visit(node, scope, this)) as T
  }

  /** Visits a WHERE or ON. */
  filter<T extends OperationNode | undefined>(node: T, scope: Scope): T {
    scope.filtering = true
    const result = this.visit(node, scope)
    scope.filtering = false
    return result
  }

  resolve(node: OperationNode, scope: Scope): Resolved | undefined {
    const column = node.kind === 'ReferenceNode' ? (node as ReferenceNode).column : node
    if (column.kind !== 'ColumnNode') return undefined
    return scope.resolve((column as ColumnNode).column.name, (node as ReferenceNode).table, this.maybeRespelled)
  }

  /** Whether `CamelCasePlugin` may have been over a statement. For the root, the spelling says so. */
  mayRespell(statement: OperationNode): boolean {
    if (this.catalog.spelling.configured === AS_DECLARED) return false
    return statement === this.#root ? (this.#spelling ?? AS_DECLARED) !== AS_DECLARED : wasTransformed(statement)
  }

  get spell(): Spelling {
    // A raw root shows no trace of earlier plugins, but the queries inside it do.
    this.#spelling ??=
      this.#root.kind === 'RawNode' && this.maybeRespelled ? this.catalog.spelling.detect(this.#root) : AS_DECLARED
    return this.#spelling
  }

  /** One reading for the whole statement. */
  get now(): Date {
    this.#now ??= readClock()
    return this.#now
  }

  variant(variants: LocaleVariants<Formula>): Formula {
    return variants.tags.size === 0 ? variants.fallback : variants.for(localeFallbacks())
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
