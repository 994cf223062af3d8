import { ComputedError } from '../errors.js'
import { misfit } from '../model/columns/column-type.js'
import type { EntityModel } from '../model/model.js'

/** The version that a row must have for a save, and the one that it has afterwards. */
export interface VersionStep {
  readonly column: string
  readonly from: number | null
  readonly to: number | null
}

/** One save's part in the count. */
export interface PendingVersion {
  /** As it is when the statement is sent. */
  step(): VersionStep
  commit(): void
}

/** Knows whether a tracked object's next save adds 1 to its version, and to which. */
export class VersionCounter {
  readonly #model: EntityModel
  readonly #column: string
  #edits = 0
  #settledEdits = 0
  /** Saves that began from one version share this, so that each goes on from where the one before it has left the row. */
  #base: { version: number | null } | undefined

  constructor(model: EntityModel, column: string) {
    this.#model = model
    this.#column = column
  }

  noteEdit(): void {
    this.#edits++
  }

  forgetEdits(): void {
    this.#settledEdits = this.#edits
  }

  /** `current` is the object's version. */
  begin(current: unknown): PendingVersion {
    const version = this.#checked(current)
    const base = this.#base?.version === version ? this.#base : { version }
    this.#base = base
    const edits = this.#edits
    const isEdit = edits > this.#settledEdits
    const step = (): VersionStep => ({
      column: this.#column,
      from: base.version,
      to: isEdit ? (base.version ?? 0) + 1 : base.version,
    })
    return {
      step,
      commit: () => {
        base.version = step().to
        this.#settledEdits = Math.max(this.#settledEdits, edits)
      },
    }
  }

  #checked(version: unknown): number | null {
    if (version === undefined) {
      throw new ComputedError(
        'not-loaded',
        `A ${this.#model.name} cannot be saved without its version '${this.#column}'. Select it, or assign the one that was last seen.`,
      )
    }
    if (version === null && this.#model.columns.get(this.#column)?.nullable) return null
    return Number.isSafeInteger(version) ? (version as number) : misfit(version, this.#column, 'a whole number')
  }
}
