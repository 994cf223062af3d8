import { combined, TranslationError } from '../../errors.js'

/** Gathers the faults of all definitions, so that one start shows them all. */
export class Faults {
  readonly #errors: TranslationError[] = []

  get count(): number {
    return this.#errors.length
  }

  /** `undefined` if `build` is refused. */
  attempt<T>(build: () => T): T | undefined {
    try {
      return build()
    } catch (error) {
      if (!(error instanceof TranslationError)) throw error
      if (!this.#errors.some(({ message }) => message === error.message)) this.#errors.push(error)
      return undefined
    }
  }

  /** `isFollowUp` tells those that may only come from an earlier one. */
  report(isFollowUp: (error: TranslationError) => boolean = () => false): void {
    const [first, ...others] = this.#errors
    if (first)
      throw combined(
        first,
        others.filter((error) => !isFollowUp(error)),
      )
  }
}
