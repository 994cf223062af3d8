import type { QueryId } from 'kysely'
import { CamelCasePlugin, type CamelCasePluginOptions, type OperationNode } from 'kysely'
import type { EntityModel } from '../../model/model.js'
import type { Catalog } from '../catalog/catalog.js'
import { querySlot } from '../query-slot.js'
import { EXACT, type Names, RESPELLED } from './names.js'
import { evidenceIn } from './spelling-evidence.js'

/** Turns a declared name into what the rest of the query uses at this point in the plugin chain. */
export type Spelling = (name: string) => string

export const AS_DECLARED: Spelling = (name) => name

class SnakeCase extends CamelCasePlugin {
  readonly spell: Spelling = (name) => this.snakeCase(name)
}

const { spell: SNAKE_CASE } = new SnakeCase()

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
  /** What earlier queries have proved. A guess proves nothing until its query has run. */
  #proved: Spelling | undefined
  readonly #guesses = querySlot<Spelling>()
  /** A query has come with no plugin before us, so one that comes with a schema has only met `withSchema`. */
  #comesFirst = false

  constructor(option: boolean | CamelCasePluginOptions | undefined, catalog: Catalog) {
    this.#catalog = catalog
    if (option !== undefined)
      this.configured = option ? new SnakeCase(option === true ? {} : option).spell : AS_DECLARED
  }

  /** `undefined` if no earlier plugin has transformed the query. */
  of(root: OperationNode, id: QueryId): Spelling | undefined {
    if (this.configured) return this.configured
    if (wasTransformed(root)) return this.detect(root, id)
    this.#comesFirst ||= root.kind === 'SelectQueryNode'
    return undefined
  }

  /** For a query that an earlier plugin has transformed. */
  detect(root: OperationNode, id: QueryId): Spelling {
    const evidence = evidenceIn(root, this.#catalog)
    if (!evidence) {
      this.#proved = AS_DECLARED
      return AS_DECLARED
    }
    const { certain, likely, all, hasSchema } = evidence
    const believed = this.#proved ?? (hasSchema && this.#comesFirst ? AS_DECLARED : undefined)
    const guess = this.#best(believed === AS_DECLARED ? certain : [...certain, ...likely])
    if (guess && guess !== this.#proved) this.#guesses.set(id, guess)
    // No name tells. `withSchema` explains the transformation if there is a schema; else the likeliest plugin does.
    return guess ?? believed ?? (hasSchema ? AS_DECLARED : (this.#best(all) ?? SNAKE_CASE))
  }

  /** The query has run. */
  confirm(id: QueryId): void {
    this.#proved = this.#guesses.get(id) ?? this.#proved
  }

  /** The spelling that explains most of the names, if any explains one. */
  #best(names: readonly string[]): Spelling | undefined {
    this.#candidates ??= candidatesFor(this.#catalog)
    const scores = this.#candidates.map(({ telltales }) => names.filter((name) => telltales.has(name)).length)
    const best = Math.max(...scores, 1)
    const winners = this.#candidates.filter((_, i) => scores[i] === best).map(({ spell }) => spell)
    return winners.find((spell) => spell === this.#proved) ?? winners[0]
  }
}

function linkTablesOf({ relations }: EntityModel): string[] {
  return [...relations.values()].flatMap(({ through }) => through?.table ?? [])
}

function candidatesFor({ tables }: Catalog): Candidate[] {
  const declared = [...tables.values()]
    .flat()
    .flatMap(({ model, fields }) => [model.table, ...fields.keys(), ...linkTablesOf(model)])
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
  readonly #id: QueryId
  #isSettled: boolean

  constructor(detector: SpellingDetector, root: OperationNode, id: QueryId) {
    const known = detector.of(root, id)
    this.spell = known ?? AS_DECLARED
    this.#isSettled = known !== undefined || root.kind !== 'RawNode'
    this.#detector = detector
    this.#root = root
    this.#id = id
  }

  /** `outer` is how the statement around it is read. */
  namesIn(statement: OperationNode, outer: Names): Names {
    if (outer === RESPELLED || this.#detector.configured === AS_DECLARED) return outer
    if (statement === this.#root) return this.spell === AS_DECLARED ? EXACT : RESPELLED
    if (!wasTransformed(statement)) return EXACT
    // A raw root shows no trace of earlier plugins, but the queries inside it do.
    if (!this.#isSettled) this.spell = this.#detector.detect(this.#root, this.#id)
    this.#isSettled = true
    return RESPELLED
  }
}
