import { CamelCasePlugin } from 'kysely'

/** Names as a `CamelCasePlugin` with the same options spells them. */
export class CamelCase extends CamelCasePlugin {
  /** The name by which the plugin reaches a stored one, if it has any. */
  nameFor(stored: string): string | undefined {
    const name = this.camelCase(stored)
    return this.snakeCase(name) === stored ? name : undefined
  }

  /** For a stored name that has none. */
  noteOn(stored: string): string {
    const digits = this.opt.underscoreBeforeDigits
      ? 'with underscoreBeforeDigits, a number needs an underscore before it'
      : 'a digit after an underscore needs { underscoreBeforeDigits: true }'
    return `'${stored}' has no camel-case name that CamelCasePlugin turns back into it. Rename it, or declare it by hand; ${digits}.`
  }

  /** The flag under which such a name would have one. */
  flagFor(stored: string): string | undefined {
    const helps = ([option]: [string, string]): boolean =>
      new CamelCase({ ...this.opt, [option]: true }).nameFor(stored) !== undefined
    return Object.entries(FLAGS).find(helps)?.[1]
  }
}

/** By the plugin's option. */
export const FLAGS = {
  underscoreBeforeDigits: 'underscore-before-digits',
  underscoreBetweenUppercaseLetters: 'underscore-between-uppercase-letters',
} as const
