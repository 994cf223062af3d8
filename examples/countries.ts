import { entity, expression } from 'kysely-computed'

export class Country {
  code!: string
  englishName!: string
  germanName!: string | null
  declare readonly name: string

  get initial(): string {
    return this.name.charAt(0)
  }
}

export const countries = entity(Country, {
  table: 'country',
  key: 'code',
  columns: { code: 'text', englishName: 'text', germanName: 'text?' },
  computed: {
    name: { get: (c) => c.englishName, locales: { de: (c) => c.germanName ?? c.englishName } },
    initial: 'getter',
  },
})

export const countryMatches = expression(countries, (c, text: string) =>
  c.name.toLowerCase().includes(text.toLowerCase()),
)

/** Codes that name a group of countries or a placeholder. */
const NOT_COUNTRIES = new Set(['EU', 'EZ', 'QO', 'UN', 'XA', 'XB', 'ZZ'])

/** Countries and territories, named by the Unicode CLDR (Unicode License v3) through `Intl.DisplayNames`. */
export function countryRows(): Pick<Country, 'code' | 'englishName' | 'germanName'>[] {
  const names = (locale: string): Intl.DisplayNames =>
    new Intl.DisplayNames(locale, { type: 'region', fallback: 'none' })
  const [english, german] = [names('en'), names('de')]
  const letters = [...'ABCDEFGHIJKLMNOPQRSTUVWXYZ']
  return letters
    .flatMap((first) => letters.map((second) => first + second))
    .filter((code) => !NOT_COUNTRIES.has(code) && new Intl.Locale(`und-${code}`).region === code)
    .flatMap((code) => {
      const englishName = english.of(code)
      return englishName ? { code, englishName, germanName: german.of(code) ?? null } : []
    })
}
