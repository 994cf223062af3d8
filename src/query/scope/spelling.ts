import { CamelCasePlugin, type CamelCasePluginOptions, type OperationNode } from 'kysely'
import { is } from '../../engines/nodes.js'
import type { Catalog } from '../catalog/catalog.js'
import { pushChildren } from '../walk.js'
import { EXACT, isMixedCase, type Names, RESPELLED } from './names.js'

/** Turns a declared name into what the rest of the query uses at this point in the plugin chain. */
export type Spelling = (name: string) => string

export const AS_DECLARED: Spelling = (name) => name

class SnakeCase extends CamelCasePlugin {
  readonly spell: Spelling = (name) => this.snakeCase(name)
}

/** Kysely's builders leave unused fields out, while its transformer writes them as `undefined`. */
export function wasTransformed(node: OperationNode): boolean {
  const rare =
    node.kind === 'CreateIndexNode'
      ? 'nullsNotDistinct'
      : node.kind === 'CreateViewNode'
        ? 'materialized'
        : node.kind === 'CreateTableNode'
          ? 'onCommit'
          : 'top'
  return rare in node && Reflect.get(node, rare) === undefined
}

interface Candidate {
  readonly spell: Spelling
  /** The declared names as it spells them, where that differs. */
  readonly telltales: ReadonlySet<string>
}

/**
 * Finds out whether a `CamelCasePlugin` has run before us, in which case the names that we add must be snake_case too.
 * Kysely does not show a plugin its neighbours, so this goes by the query.
 */
export class SpellingDetector {
  /** The application's own answer. */
  readonly configured: Spelling | undefined
  readonly #catalog: Catalog
  #candidates: readonly Candidate[] | undefined
  #lastSeen: Spelling | undefined

  constructor(option: boolean | CamelCasePluginOptions | undefined, catalog: Catalog) {
    this.#catalog = catalog
    if (option !== undefined)
      this.configured = option ? new SnakeCase(option === true ? {} : option).spell : AS_DECLARED
  }

  /** For a query that an earlier plugin has transformed. */
  detect(root: OperationNode): Spelling {
    const names: string[] = []
    let hasSchema = false
    for (const pending = [root]; pending.length > 0; ) {
      const node = pending.pop() as OperationNode
      if (is(node, 'IdentifierNode')) {
        const { name } = node
        if (isMixedCase(name)) return this.#seen(AS_DECLARED)
        names.push(name)
      }
      hasSchema ||= is(node, 'SchemableIdentifierNode') && node.schema !== undefined
      pushChildren(node, pending)
    }

    this.#candidates ??= candidatesFor(this.#catalog)
    const scores = this.#candidates.map(({ telltales }) => names.filter((name) => telltales.has(name)).length)
    const best = Math.max(...scores)
    const winners = this.#candidates.filter((_, i) => scores[i] === best).map(({ spell }) => spell)
    if (best > 0) return this.#seen(winners.find((spell) => spell === this.#lastSeen) ?? (winners[0] as Spelling))
    // No name tells. `withSchema` explains the transformation if there is a schema; else the likeliest plugin does.
    return this.#lastSeen ?? (hasSchema ? AS_DECLARED : (winners[0] as Spelling))
  }

  #seen(spelling: Spelling): Spelling {
    this.#lastSeen = spelling
    return spelling
  }
}

function candidatesFor({ tables }: Catalog): Candidate[] {
  const declared = [...tables.values()].flat().flatMap(({ model, fields }) => [model.table, ...fields.keys()])
  const known = new Set(declared)
  return Array.from({ length: 8 }, (_, bits) => {
    const options = {
      underscoreBeforeDigits: !!(bits & 1),
      underscoreBetweenUppercaseLetters: !!(bits & 2),
      upperCase: !!(bits & 4),
    }
    const { spell } = new SnakeCase(options)
    return { spell, telltales: new Set(declared.map(spell).filter((name) => !known.has(name))) }
  })
}

/** The spelling of one query: how its names are read, and how those that we add are written. */
export class QuerySpelling {
  spell: Spelling
  readonly #detector: SpellingDetector
  readonly #root: OperationNode
  #isSettled: boolean

  constructor(detector: SpellingDetector, root: OperationNode) {
    const known = detector.configured ?? (wasTransformed(root) ? detector.detect(root) : undefined)
    this.spell = known ?? AS_DECLARED
    this.#isSettled = known !== undefined || root.kind !== 'RawNode'
    this.#detector = detector
    this.#root = root
  }

  /** `outer` is how the statement around it is read. */
  namesIn(statement: OperationNode, outer: Names): Names {
    if (outer === RESPELLED || this.#detector.configured === AS_DECLARED) return outer
    if (statement === this.#root) return this.spell === AS_DECLARED ? EXACT : RESPELLED
    if (!wasTransformed(statement)) return EXACT
    // A raw root shows no trace of earlier plugins, but the queries inside it do.
    if (!this.#isSettled) this.spell = this.#detector.detect(this.#root)
    this.#isSettled = true
    return RESPELLED
  }
}
