import type { OperationNode, RawNode, TableNode } from 'kysely'
import type { Dialect } from '../../engines/engine.js'
import type { Placement } from '../../engines/render.js'
import type { Converter } from '../../model/columns/column-type.js'
import { type ContractModel, type EntityModel, type OwnSql, type Property, refuser } from '../../model/model.js'
import type { EntityFinder } from '../../model/relation.js'
import type { Arguments } from '../../translate/arguments.js'
import type { Setting } from '../../translate/machine.js'
import { areAlike, type Translation, translateExpression, translateProperty } from '../../translate/translate.js'
import { LocaleVariants } from '../../translate/variants.js'
import { checkWritable } from './check-writable.js'
import { type Runner, runnerOf } from './deferred.js'
import type { ExpressionCall, ExpressionDefinition } from './expression.js'
import type { Faults } from './faults.js'
import { Formula } from './formula.js'
import { columnTyping, commonTyping, packedTyping, type Typing, typingOf } from './typing.js'
import { readerOf } from './unpack.js'

/** A column of a table or of a query's result. */
export interface Field {
  readonly name: string
  readonly typing: Typing | undefined
  readonly computed?: Computed | undefined
  /** In additive mode: the stored column that it passes on, where that is not in the form that a property has. */
  readonly storedOtherwise?: string | undefined
  /** Its typing depends on outer values, so it is worked out at each reading. */
  readonly mayChange?: boolean
  /** The expression that it selects. */
  readonly call?: ExpressionCall | undefined
  /** Set where another `*` may bring a column of this name, which the driver would keep: this one's SQL. */
  readonly copy?: OperationNode | undefined
  /** The tables of those stars, unless one of them is a subquery or raw SQL. */
  readonly rivals?: readonly TableNode[] | undefined
  /** For a JSON or date column whose value the driver may blur: its SQL. */
  readonly unclear?: OperationNode | undefined
  /** For a getter without SQL: the other columns of the result that it needs, and how it is run on them. */
  readonly inputs?: Inputs | undefined
  /** In a derived table, another `*` may have brought a column of this name that hides it. */
  readonly mayBeHidden?: boolean
}

export interface Inputs {
  /** Each column of the entity, and the name under which the query selects it. */
  readonly columns: readonly (readonly [column: string, output: string])[]
  /** The field's own value holds the related rows. Otherwise it may be one of the columns. */
  readonly hasRelations: boolean
  /** On the optional side of an outer join: a column that is null where there is no row. */
  readonly key: string | undefined
  readonly run: Runner
}

export interface Computed {
  readonly property: Property
  readonly variants: LocaleVariants<Formula>
  /** Set if it has no SQL, and its columns are selected apart. */
  readonly run?: Inputs['run'] | undefined
  /** By the name that queries give the table. */
  readonly expansions: Map<string | undefined, CachedExpansion[]>
}

export interface CachedExpansion {
  readonly formula: Formula
  readonly form: number
  readonly qualifier: string | undefined
  readonly schema: string | undefined
  readonly spell: Placement['spell']
  readonly node: RawNode
}

/** Aliases and argument lists can come from a caller, so the caches keyed by them start over at this size. */
export const CACHE_LIMIT = 100

const packedTypings = new WeakMap<Translation, Typing>()

export function formulaTyping({ column, translation }: Formula, dialect: Dialect): Typing {
  const { packing } = translation
  if (packing) {
    const typing =
      packedTypings.get(translation) ??
      packedTyping(new Map([[packing.tag, readerOf(packing.layout, dialect) ?? ((value) => value)]]))
    packedTypings.set(translation, typing)
    return typing
  }
  return column
    ? { ...columnTyping(column, dialect), isComputed: translation.expr.op !== 'column' }
    : typingOf(translation.expr)
}

const kindOf = ({ readers, type }: Typing): string => (readers ? 'an array or object' : type)

const haveSameSql = (a: Formula, b: Formula): boolean => areAlike(a.translation, b.translation)

/** What all tables of one plugin are built with. */
export interface Workshop {
  readonly dialect: Dialect
  readonly findEntities: EntityFinder
  readonly closures: boolean
  readonly literals: Map<OwnSql, ReadonlySet<unknown>>
  readonly faults: Faults
}

export function changingField(name: string, typingNow: () => Typing, computed?: Computed): Field {
  return {
    name,
    computed,
    mayChange: true,
    get typing(): Typing {
      return typingNow()
    },
  }
}

/** An entity with every property translated, or a contract's table, whose columns are all stored. */
export class Table {
  readonly model: EntityModel
  readonly contract: ContractModel | undefined
  readonly fields = new Map<string, Field>()
  /** What `selectAll()` gives: the stored columns, then the computed ones that are not lazy. */
  readonly everything: Field[] = []
  /** Some field is a getter without SQL. */
  hasDeferred = false
  readonly #workshop: Workshop
  readonly #expressions = new WeakMap<ExpressionDefinition, Map<string, LocaleVariants<Formula>>>()

  constructor(model: EntityModel, workshop: Workshop, contract?: ContractModel, fields?: ReadonlyMap<string, Field>) {
    this.model = model
    this.contract = contract
    this.#workshop = workshop
    for (const [name, column] of model.columns)
      this.#add(fields?.get(name) ?? { name, typing: columnTyping(column, workshop.dialect) })
    for (const property of model.properties.values()) workshop.faults.attempt(() => this.#add(this.#compile(property)))
  }

  #add(field: Field): void {
    this.fields.set(field.name, field)
    this.hasDeferred ||= !field.mayChange && !!field.typing?.isDeferred
    if (!field.computed?.property.lazy) this.everything.push(field)
  }

  #setting(locale: readonly string[], isBound: boolean): Setting {
    const { findEntities, closures, dialect, literals } = this.#workshop
    return { entity: this.model, locale, findEntities, closures, isBound, engine: dialect.kind, literals }
  }

  #compile(property: Property): Field {
    const { model: entity } = this
    const { name } = property
    const { dialect } = this.#workshop
    const build = (keepsStoredType: boolean): LocaleVariants<Formula> =>
      new LocaleVariants((locale, isBound) => {
        const translation = translateProperty(this.#setting(locale, isBound), name)
        return new Formula(translation, name, dialect, keepsStoredType)
      }, haveSameSql)
    let variants = build(true)
    if (property.needs) return this.#deferred(property, variants)
    // A column has one type.
    if (new Set(variants.all().map(({ column }) => column?.key)).size > 1) variants = build(false)
    const typing = variants
      .all()
      .map((formula) => formulaTyping(formula, dialect))
      .reduce(
        (a, b) =>
          commonTyping(a, b) ??
          refuser(entity.name, name)(
            'mixed-types',
            `one locale gives ${kindOf(a)} and another ${kindOf(b)}`,
            'A column has one type. Convert the variants to it.',
          ),
      )
    if (property.writable) checkWritable(entity, name, variants.all())
    const computed = { property, variants, expansions: new Map() }
    if (!variants.mayChange) return { name, typing, computed }
    const typingNow = (): Typing => {
      const formula = variants.current()
      return formula.reads.outer.isBound || variants.isCorrected ? formulaTyping(formula, dialect) : typing
    }
    return changingField(name, typingNow, computed)
  }

  #deferred(property: Property, variants: LocaleVariants<Formula>): Field {
    const { name } = property
    const { packing, deferred } = variants.fallback.translation
    const { needs, isShared } = deferred as NonNullable<typeof deferred>
    const run = runnerOf(this.model, name, needs)
    const computed = { property, variants, expansions: new Map() }
    const read = packing && (readerOf(packing.layout, this.#workshop.dialect) as Converter)
    const reader: Converter | undefined =
      read && (isShared ? (json, label) => run(read(json, label) as Record<string, unknown>) : read)
    const typing = packedTyping(new Map(packing && reader && [[packing.tag, reader]]), true)
    return { name, typing, computed: isShared ? computed : { ...computed, run } }
  }

  /** An expression is translated on first use, once for each shape of arguments. */
  expression(definition: ExpressionDefinition, args: Arguments): LocaleVariants<Formula> {
    const byShape = this.#expressions.get(definition) ?? new Map<string, LocaleVariants<Formula>>()
    this.#expressions.set(definition, byShape)
    let variants = byShape.get(args.shape)
    if (!variants) {
      variants = new LocaleVariants((locale, isBound) => {
        return new Formula(
          translateExpression(this.#setting(locale, isBound), definition, args),
          'expression',
          this.#workshop.dialect,
        )
      }, haveSameSql)
      if (byShape.size >= CACHE_LIMIT) byShape.clear()
      byShape.set(args.shape, variants)
    }
    return variants
  }
}
