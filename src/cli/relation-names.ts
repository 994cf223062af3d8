// A name is worked out as a list of lower-case words, and is then spelled like the columns around it.

export type Words = readonly string[]

export function wordsOf(name: string): Words {
  const words = name.replace(/([\p{Ll}\p{Nd}])(\p{Lu})/gu, '$1_$2').match(/[\p{L}\p{Nd}]+/gu)
  return words?.map((word) => word.toLowerCase()) ?? ['related']
}

const withLast = (words: Words, change: (word: string) => string): Words =>
  words.map((word, i) => (i === words.length - 1 ? change(word) : word))

/** Not `address`, `status` or `analysis`. */
const isPlural = (word: string): boolean => /[^sui]s$/.test(word)

/** By the regular English endings only, as is `plural`. */
export function singular(words: Words): Words {
  return withLast(words, (word) =>
    isPlural(word) ? word.replace(/(?<=..)ies$/, 'y').replace(/(?<=ss|x|ch|sh|tus)es$|s$/, '') : word,
  )
}

export function plural(words: Words): Words {
  return withLast(words, (word) => {
    if (isPlural(word) || word === 'people' || word === 'children') return word
    return /(s|x|z|ch|sh)$/.test(word) ? `${word}es` : `${word.replace(/(?<=[^aeiou])y$/, 'ie')}s`
  })
}

/** What a foreign key calls the row that it leads to: `author` for `author_id`, and else the table's name. */
export function roleOf(columns: readonly string[], referenced: readonly string[], table: string): Words {
  // A column that both tables have, such as a tenant, says nothing about a composite key.
  const telling = columns.length === 1 ? columns : columns.filter((name, i) => name !== referenced[i])
  const roles = telling.map((name) => {
    const words = wordsOf(name)
    const endings = ['id', 'uuid', 'fk', wordsOf(referenced[columns.indexOf(name)] ?? '').at(-1)]
    return endings.includes(words.at(-1)) ? words.slice(0, -1) : words
  })
  const [role = []] = roles
  return role.length > 0 && roles.every((each) => String(each) === String(role)) ? role : singular(wordsOf(table))
}

/** Names that differ only in case and underscores are one name to some databases, and to `CamelCasePlugin`. */
const folded = (name: string): string => name.replaceAll('_', '').toLowerCase()

/** Hands out the names of one class's relations. */
export class FieldNames {
  readonly #taken: Set<string>
  readonly #isCamelCase: boolean

  constructor(columns: readonly string[], isCamelCase: boolean) {
    this.#taken = new Set([...columns, ...Object.getOwnPropertyNames(Object.prototype)].map(folded))
    this.#isCamelCase = isCamelCase
  }

  /** The first choice that is free, or else the last with a number. */
  take(choices: readonly Words[]): string {
    const names = choices.map((words) =>
      this.#isCamelCase ? words.join('_').replace(/_(.)/gu, (_, first) => first.toUpperCase()) : words.join('_'),
    )
    const isFree = (name: string): boolean => !this.#taken.has(folded(name))
    let name = names.find(isFree)
    for (let serial = 2; name === undefined; serial++) name = [`${names.at(-1)}${serial}`].find(isFree)
    this.#taken.add(folded(name))
    return name
  }
}
