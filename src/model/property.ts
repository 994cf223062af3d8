import { localeFallbacks } from '../context/context.js'
import { lookUp, parseLocale } from '../context/locale-tag.js'
import { sharedName } from '../copies.js'
import { parseColumn } from './columns/column.js'
import {
  type AnyFunction,
  type Body,
  checkOptionNames,
  type EntityModel,
  findMember,
  type OwnSql,
  type Property,
  prototypesOf,
  type Refuse,
  type Uses,
} from './model.js'

/** What stands behind a getter that this library installed. */
export interface Variants {
  readonly fallback: Body
  /** The prototype that declares the fallback, where that is a getter. */
  readonly home: object
  readonly locales: ReadonlyMap<string, Body>
}

const VARIANTS = Symbol.for(sharedName('variants'))
type InstalledGetter = AnyFunction & { [VARIANTS]?: Variants }

/** The translator reads variants off the very getter that objects run, so the two cannot drift apart. */
export function variantsOf(getter: AnyFunction): Variants | undefined {
  return (getter as InstalledGetter)[VARIANTS]
}

interface Entry {
  readonly get?: unknown
  readonly locales?: Readonly<Record<string, unknown>>
  readonly type?: unknown
  readonly sql?: unknown
  readonly needs?: unknown
  readonly lazy?: boolean
  readonly writable?: boolean
}

/** Checks a `computed` entry, and installs a getter where the class's own is not the whole definition. */
export function defineProperty(
  shape: Pick<EntityModel, 'prototype' | 'discriminator'>,
  name: string,
  declared: unknown,
  uses: Uses | undefined,
  refuse: Refuse,
): Property {
  const entry = normalize(declared, refuse)
  const lambda = (fn: unknown): Body =>
    typeof fn === 'function'
      ? { fn: fn as AnyFunction, takesObject: true, uses }
      : refuse('invalid-definition', 'a variant is not a function', 'Write it as (object) => value.')

  const locales = new Map<string, Body>()
  for (const [written, fn] of Object.entries(entry.locales ?? {})) {
    const tag = /[.@]/.test(written) ? undefined : parseLocale(written)?.tag
    if (!tag) refuse('invalid-locale', `'${written}' is not a language tag`, "Write a tag such as 'de' or 'de-CH'.")
    if (locales.has(tag)) refuse('invalid-locale', `the locale '${tag}' is defined twice`, 'Remove one of the two.')
    locales.set(tag, lambda(fn))
  }
  const property = {
    name,
    lazy: !!entry.lazy,
    writable: !!entry.writable,
    sql: ownSql(entry, refuse),
    needs: needsOf(entry, refuse),
  }
  if (entry.get !== undefined || locales.size > 0) {
    install(shape.prototype, name, entry.get === undefined ? undefined : lambda(entry.get), locales, refuse)
  }
  const isOnlySql = property.sql && !prototypesOf(shape).some((prototype) => findMember(prototype, name))
  return { ...property, member: isOnlySql ? undefined : declared === 'method' ? 'method' : 'getter' }
}

function normalize(declared: unknown, refuse: Refuse): Entry {
  if (declared === 'getter' || declared === 'method') return {}
  if (typeof declared === 'function') return { get: declared }
  if (typeof declared !== 'object' || declared === null) {
    refuse(
      'invalid-definition',
      `${String(declared)} defines nothing`,
      "Write 'getter', 'method', a lambda or an options object.",
    )
  }
  checkOptionNames(declared, ['get', 'locales', 'type', 'sql', 'needs', 'lazy', 'writable'], refuse)
  return declared
}

function ownSql({ sql, type }: Entry, refuse: Refuse): OwnSql | undefined {
  if (sql === undefined || sql === false) return undefined
  if (typeof sql !== 'function')
    refuse('invalid-definition', '`sql` is not a function', 'Write it as (eb, ref) => …, or as false.')
  const result = type === undefined ? undefined : parseColumn(type, refuse)
  if (!result || result.type === 'opaque')
    refuse('invalid-definition', '`sql` needs a `type`', "Use any type that a column can have, except 'opaque'.")
  return { result, build: sql as OwnSql['build'] }
}

function needsOf({ sql, needs = [], type, writable }: Entry, refuse: Refuse): readonly string[] | undefined {
  if (!Array.isArray(needs) || !needs.every((path) => typeof path === 'string'))
    refuse('invalid-definition', '`needs` is not a list of names', "Write it as needs: ['author.name'].")
  if (sql !== false && needs.length > 0) refuse('invalid-definition', '`needs` is only for `sql: false`', 'Remove it.')
  if (sql === false && (type !== undefined || writable))
    refuse('invalid-definition', 'a property without SQL has no `type`, and is not `writable`', 'Remove that option.')
  return sql === false ? needs : undefined
}

function install(
  prototype: object,
  name: string,
  lambda: Body | undefined,
  locales: ReadonlyMap<string, Body>,
  refuse: Refuse,
): void {
  const member = findMember(prototype, name)
  const getter = member?.descriptor.get
  const earlier = getter && variantsOf(getter)
  const isOwn = member?.home === prototype
  if (isOwn && !earlier && ((lambda && getter) || 'value' in member.descriptor)) {
    refuse('invalid-definition', 'the class defines this name too', "Remove the class's member, or write 'getter'.")
  }
  // With neither `get` nor a getter, the first locale is the default.
  const fallback =
    lambda ??
    earlier?.fallback ??
    (getter ? { fn: getter, takesObject: false, uses: undefined } : ([...locales.values()][0] as Body))

  const variants: Variants = { fallback, home: earlier?.home ?? member?.home ?? prototype, locales }
  if (isOwn && earlier && sourceOf(earlier) !== sourceOf(variants)) {
    refuse(
      'invalid-definition',
      'another entity has given this class a different definition',
      'Objects can run only one of them. Give each entity a subclass of its own.',
    )
  }
  const get: InstalledGetter = function (this: object): unknown {
    const body = (locales.size > 0 && lookUp(locales, localeFallbacks())) || fallback
    return Reflect.apply(body.fn, this, [this])
  }
  get[VARIANTS] = variants
  Object.defineProperty(prototype, name, { get, set: member?.descriptor.set, configurable: true })
}

function sourceOf({ fallback, locales }: Variants): string {
  return [fallback.fn, ...[...locales].flatMap(([tag, body]) => [tag, body.fn])].join('\n')
}
