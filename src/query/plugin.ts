import type {
  CamelCasePluginOptions,
  Kysely,
  KyselyPlugin,
  PluginTransformQueryArgs,
  PluginTransformResultArgs,
  QueryId,
  QueryResult,
  RootOperationNode,
  UnknownRow,
} from 'kysely'
import { DIALECT, type Dialect, type Engine } from '../engines/engine.js'
import { compile } from '../engines/render.js'
import { ComputedError } from '../errors.js'
import { checkOptionNames, type Declaration, type EntityModel, modelOf, refuser } from '../model/model.js'
import { sharingSession } from '../translate/outer/inspector.js'
import { lending } from '../translate/outer/loans.js'
import { asOneStatement } from '../translate/variants.js'
import { additiveMode, isAdditive } from './catalog/additive.js'
import { Catalog } from './catalog/catalog.js'
import { answerProbe } from './catalog/probe.js'
import { type Explanation, explain } from './explain.js'
import { needsRewrite } from './needs-rewrite.js'
import { Pass } from './pass.js'
import { descend, start } from './position.js'
import { checkSubqueries } from './read/packed.js'
import { DriverRows } from './results/driver-rows.js'
import { Results } from './results/results.js'
import { AS_DECLARED, QuerySpelling, SpellingDetector } from './scope/spelling.js'
import { touchesCatalog } from './touches.js'
import { visit } from './visit.js'

/**
 * The options of {@link EntityPlugin}.
 *
 * @example
 * const options: EntityPluginOptions = { engine: postgresEngine(), entities: [people] }
 */
export interface EntityPluginOptions {
  readonly engine: Engine
  /** The entities. Their contracts come with them. */
  readonly entities: readonly Declaration[]
  /**
   * `true`, or its options, if a `CamelCasePlugin` runs before this plugin; `false` if the database has none at all.
   * Left out, this is read from each query, which can fail beside `withSchema` or another earlier plugin.
   */
  readonly camelCase?: boolean | CamelCasePluginOptions
  /** `false` takes outer names from `uses` alone, as on a runtime without Node's inspector. A test on Node then proves such a deployment. */
  readonly closures?: boolean
  /**
   * `true` leaves a query that names no property exactly as it is, apart from audit stamps. Stored columns are not
   * converted, and `selectAll()` adds nothing, so the application keeps its own database type.
   */
  readonly additive?: boolean
}

/**
 * Makes computed properties work as columns, and stamps writes. Every definition is translated here, so a faulty one
 * throws a {@link TranslationError} at start-up.
 *
 * @example
 * const database = new Database(':memory:')
 * const db = new Kysely<Tables<[typeof people]>>({
 *   dialect: new SqliteDialect({ database }),
 *   plugins: [new EntityPlugin({ engine: sqliteEngine(database), entities: [people] })],
 * })
 */
export class EntityPlugin implements KyselyPlugin {
  readonly #catalog: Catalog
  readonly #spelling: SpellingDetector
  readonly #results: Results
  readonly #driverRows: DriverRows | undefined

  constructor(options: EntityPluginOptions) {
    const { engine, entities, camelCase, closures = true, additive = false } = options
    const dialect = engine?.[DIALECT]
    if (!dialect || !Array.isArray(entities)) {
      throw new ComputedError(
        'invalid-argument',
        'EntityPlugin needs an engine and a list of entities, as in { engine: sqliteEngine(database), entities: [people] }.',
      )
    }
    checkOptionNames(options, ['engine', 'entities', 'camelCase', 'closures', 'additive'], refuser('EntityPlugin'))
    if (typeof additive !== 'boolean')
      throw new ComputedError('invalid-argument', "EntityPlugin's `additive` is not a boolean. Write additive: true.")
    additiveMode.isInUse ||= additive
    const declarations = [...new Set<Declaration>(entities)]
    this.#catalog = sharingSession(() => lending(() => new Catalog(dialect, declarations, closures, additive)))
    this.#results = new Results(this.#catalog)
    this.#driverRows = additive ? new DriverRows(this.#catalog) : undefined
    this.#spelling = new SpellingDetector(camelCase, this.#catalog)
  }

  transformQuery({ node, queryId }: PluginTransformQueryArgs): RootOperationNode {
    if (node.kind === 'RawNode') answerProbe(node, this.#catalog)
    if (isAdditive(this.#catalog, queryId)) {
      if (!needsRewrite(node, this.#catalog)) return node
    } else if (!touchesCatalog(node, this.#catalog)) return this.#results.expect(queryId, node) as RootOperationNode
    return asOneStatement(() => this.#rewrite(node, queryId))
  }

  #rewrite(node: RootOperationNode, queryId: QueryId): RootOperationNode {
    let pass = new Pass(this.#catalog, node, queryId, new QuerySpelling(this.#spelling, node, queryId))
    let query = descend(node, start(pass, visit)) as RootOperationNode
    // Index conditions only add speed, so they give way to a build's limits.
    if (pass.hasConditions && isOverLimits(query, pass.dialect)) {
      pass = new Pass(this.#catalog, node, queryId, pass.spelling, false)
      query = descend(node, start(pass, visit)) as RootOperationNode
    }
    if (pass.hasPacked) checkSubqueries(query, pass)
    return this.#results.expect(queryId, query, pass) as RootOperationNode
  }

  async transformResult({ result, queryId }: PluginTransformResultArgs): Promise<QueryResult<UnknownRow>> {
    this.#spelling.confirm(queryId)
    if (!Array.isArray(result.rows)) return result
    const decoded = this.#results.decode(queryId, result.rows)
    this.#driverRows?.note(queryId, result.rows, decoded)
    return result
  }

  /**
   * A computed property's SQL in the locale in force, and what it depends on. A plugin cannot see those that run after it, so
   * pass `db` to have the names as a later `CamelCasePlugin` spells them.
   *
   * @example
   * const { sql, columns } = plugin.explain(people, 'fullName')
   */
  explain<Name extends string, DB>(
    entity: Declaration<EntityModel> & { readonly '~types': { readonly computed: Name } },
    property: NoInfer<Name>,
    db?: Kysely<DB>,
  ): Explanation {
    return explain(this.#catalog, modelOf(entity), property, this.#spelling.configured ?? AS_DECLARED, db)
  }
}

function isOverLimits(query: RootOperationNode, dialect: Dialect): boolean {
  try {
    return dialect.statements.limits?.excess(compile(query, dialect), false) !== undefined
  } catch {
    // A subquery may not compile until its parent has been rewritten.
    return false
  }
}
