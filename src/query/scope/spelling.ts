import {
  CamelCasePlugin,
  type CamelCasePluginOptions,
  type IdentifierNode,
  type OperationNode,
  type SchemableIdentifierNode,
} from 'kysely'
import { pushChildren } from '../walk.js'

/** Turns a declared name into what the rest of the query uses at this point in the plugin chain. */
export type Spelling = (name: string) => string

export const AS_DECLARED: Spelling = (name) => name

class SnakeCase extends CamelCasePlugin {
  readonly spell: Spelling = (name) => this.snakeCase(name)
}

/** Equal for a name in any of the spellings that `CamelCasePlugin` gives it. */
export function fold(name: string): string {
  return name.replaceAll('_', '').toLowerCase()
}

export function isMixedCase(name: string): boolean {
  return /[a-z]/.test(name) && /[A-Z]/.test(name)
}

/** Whether two names can be the same one, before and after `CamelCasePlugin`. */
export function isRespelled(a: string, b: string): boolean {
  return !(isMixedCase(a) && isMixedCase(b)) && fold(a) === fold(b)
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
  return rare in node && (node as unknown as Record<string, unknown>)[rare] === undefined
}

/** Things by their declared names, also found by what `CamelCasePlugin` makes of those. */
export class NameMap<T> {
  readonly #exact = new Map<string, T>()
  #folded: Map<string, T> | undefined

  set(name: string, value: T): void {
    this.#exact.set(name, value)
    this.#folded = undefined
  }

  get(name: string, maybeRespelled: boolean): T | undefined {
    const exact = this.#exact.get(name)
    if (exact !== undefined || !maybeRespelled || isMixedCase(name)) return exact
    this.#folded ??= new Map([...this.#exact].map(([declared, value]) => [fold(declared), value]))
    return this.#folded.get(fold(name))
  }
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
  readonly #declaredNames: () => readonly string[]
  #candidates: readonly Candidate[] | undefined
  #lastSeen: Spelling | undefined

  constructor(option: boolean | CamelCasePluginOptions | undefined, declaredNames: () => readonly string[]) {
    this.#declaredNames = declaredNames
    if (option !== undefined)
      this.configured = option ? new SnakeCase(option === true ? {} : option).spell : AS_DECLARED
  }

  /** For a query that an earlier plugin has transformed. */
  detect(root: OperationNode): Spelling {
    const names: string[] = []
    let hasSchema = false
    for (const pending = [root]; pending.length > 0; ) {
      const node = pending.pop() as OperationNode
      if (node.kind === 'IdentifierNode') {
        const { name } = node as IdentifierNode
        if (isMixedCase(name)) return this.#seen(AS_DECLARED)
        names.push(name)
      }
      hasSchema ||= node.kind === 'SchemableIdentifierNode' && (node as SchemableIdentifierNode).schema !== undefined
      pushChildren(node, pending)
    }

    this.#candidates ??= candidatesFor(this.#declaredNames())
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

function candidatesFor(declared: readonly string[]): Candidate[] {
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
