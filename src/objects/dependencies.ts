import type { Class, EntityModel } from '../model/model.js'
import { type Translation, translateProperty } from '../translate/translate.js'
import { LocaleVariants } from '../translate/variants.js'

// Objects live without a plugin, so here a relation leads to the entity that was last declared for its class.
const entityByClass = new WeakMap<object, EntityModel>()
const translations = new WeakMap<object, LocaleVariants<Translation>>()

export function noteEntity(model: EntityModel): void {
  entityByClass.set(model.prototype, model)
}

export function findEntities({ prototype }: Class): EntityModel[] {
  const model = entityByClass.get(prototype)
  return model ? [model] : []
}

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
