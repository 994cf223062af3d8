import { findEntities } from '../model/declared.js'
import type { EntityModel } from '../model/model.js'
import { type Translation, translateProperty } from '../translate/translate.js'
import { LocaleVariants } from '../translate/variants.js'

const translations = new WeakMap<object, LocaleVariants<Translation>>()

export function translationsOf(entity: EntityModel, name: string): LocaleVariants<Translation> {
  const property = entity.properties.get(name) as object
  const variants =
    translations.get(property) ??
    new LocaleVariants((locale, isBound) =>
      translateProperty({ entity, locale, findEntities, closures: true, isBound }, name),
    )
  translations.set(property, variants)
  return variants
}

/** What a computed property is in the locale in force. */
export function currentTranslation(entity: EntityModel, name: string): Translation {
  return translationsOf(entity, name).current()
}
