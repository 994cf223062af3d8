import type { EntityModel } from '../model/model.js'
import { isEqual, peek } from '../model/values.js'
import { currentTranslation } from './dependencies.js'

type Listener = (change: { property: string; previous: unknown; value: unknown }) => void

/** Tells of a tracked object's changed columns, and then of the computed properties that depend on them. */
export class Listeners {
  readonly #all = new Set<Listener>()
  readonly #model: EntityModel
  readonly #object: object
  readonly #read: (column: string) => unknown

  constructor(model: EntityModel, object: object, read: (column: string) => unknown) {
    this.#model = model
    this.#object = object
    this.#read = read
  }

  /** Gives the function that removes it. */
  add(listener: Listener): () => void {
    this.#all.add(listener)
    return () => void this.#all.delete(listener)
  }

  /** To be called before `columns` change. Gives the function that then tells of those in `told`, and of all dependents. */
  prepare(told: readonly string[], columns: readonly string[]): () => void {
    if (this.#all.size === 0 || columns.length === 0) return () => undefined
    const previous = told.map((name) => this.#read(name))
    const dependents = this.#dependentsOf(columns)
    const before = dependents.map(({ property }) => peek(this.#object, property))
    return () => {
      const changes = [
        ...told.map((property, i) => ({ property, previous: previous[i], value: this.#read(property) })),
        ...dependents.flatMap(({ property, isSure }, i) => {
          const change = { property, previous: before[i], value: peek(this.#object, property) }
          return isSure || !isEqual(change.previous, change.value) ? change : []
        }),
      ]
      for (const change of changes) for (const listener of [...this.#all]) if (this.#all.has(listener)) listener(change)
    }
  }

  /** Each comes after the properties that it is built on. The getter behind an `sql` option may read any column. */
  #dependentsOf(columns: readonly string[]): { property: string; isSure: boolean }[] {
    return [...this.#model.properties.keys()]
      .map((property) => {
        const { reads } = currentTranslation(this.#model, property)
        return { property, reads, isSure: columns.some((column) => reads.columns.has(column)) }
      })
      .filter(({ property, reads, isSure }) => property in this.#object && (isSure || reads.ownSql))
      .sort((a, b) => a.reads.properties.size - b.reads.properties.size)
  }
}
