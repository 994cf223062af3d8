import { parseColumn } from './columns/column.js'
import type { Column } from './columns/column-type.js'
import type { ColumnTypeFor } from './columns/declarations.js'
import {
  type ContractModel,
  checkOptionNames,
  checkSubstitutes,
  type Declaration,
  declare,
  MODEL,
  refuser,
  type Substitutes,
  type Uses,
} from './model.js'
import type { AuditOptions, Lambda, Translations, WithoutSql } from './options.js'
import type { Flagged, HasTables, ReadOnlyColumn, SharedColumn, TableType } from './tables.js'

/** The column of a contract's table that says which implementer a row comes from. */
export const ENTITY_TABLE = 'entityTable'

/**
 * An interface that entities implement, as {@link contract} returns it.
 *
 * @example
 * const contracts: Contract[] = [named]
 */
export interface Contract<
  Members = unknown,
  Shared = unknown,
  Name extends string = string,
  Stamped = unknown,
  Interface = unknown,
> extends Declaration<ContractModel>,
    HasTables<
      TableType<
        Name,
        { [K in keyof (Members & Shared)]: SharedColumn<(Members & Shared)[K]> } & {
          entityTable: ReadOnlyColumn<string>
        },
        // A value of the interface's type is a row of some implementer.
        { object: never; row: Members; related: Interface }
      >
    > {
  /** The name of the read-only table over all implementers. */
  readonly name: Name
  /** Carries types only. */
  readonly '~types': { members: Members; shared: Shared; stamped: Stamped; object: Interface }
}

/**
 * The columns that an audit setting stamps. Exported so that declaration files can name it.
 *
 * @example
 * const column: StampedBy<{ updatedAt: 'editDate' }> = 'editDate'
 */
export type StampedBy<Audit> = Audit[keyof Audit & (`${'created' | 'updated'}${'At' | 'By'}` | 'version')]

type SharedEntry<I, V> =
  | Lambda<I, V>
  | (Translations<I, V> & { readonly lazy?: boolean } & (
        | WithoutSql<I>
        | { readonly sql?: never; readonly needs?: never }
      ))

/** `undefined` in a property's own type stands for NULL, so one that `selectAll()` leaves out needs another mark. */
type WithLazyMarked<Shared, Lazy> = [Lazy] extends [never]
  ? Shared
  : { [K in keyof Shared]: K extends Lazy ? Shared[K] | { readonly '~lazy': true } : Shared[K] }

export interface ContractOptions<I, Members extends keyof I, Shared extends keyof I, Audit, Entries> {
  /** What each implementer supplies, stored or computed. */
  readonly members: { readonly [K in Members]: ColumnTypeFor<I[K]> }
  /** Translations for every implementer that has none of its own. */
  readonly computed?: { readonly [K in Shared]: SharedEntry<I, I[K]> } & Entries
  /** The outer names that `computed` mentions, where closures cannot be read. */
  readonly uses?: Uses
  /** Equivalents of foreign functions, for SQL only. */
  readonly substitutes?: Substitutes
  /** The audit setting of every implementer that has none of its own. */
  readonly audit?: Audit
}

/**
 * Declares an interface that entities implement. Its name becomes a read-only table over all of them.
 *
 * @example
 * const labelled = contract<{ label: string; initial: string }>()('labelled', {
 *   members: { label: 'text' },
 *   computed: { initial: (item) => item.label.slice(0, 1) },
 * })
 */
export function contract<I extends object>(): <
  const Name extends string,
  Members extends keyof I = never,
  Shared extends keyof I = never,
  const Audit extends AuditOptions = Record<never, never>,
  const Entries = unknown,
>(
  name: Name,
  options: ContractOptions<I, Members, Shared, Audit, Entries>,
) => Contract<Pick<I, Members>, WithLazyMarked<Pick<I, Shared>, Flagged<Entries, 'lazy'>>, Name, StampedBy<Audit>, I> {
  return (name, options) => ({ name, [MODEL]: declare(() => contractModel(name, options)) }) as never
}

function contractModel(
  name: string,
  options: { members: object; computed?: object; uses?: Uses; substitutes?: Substitutes; audit?: unknown },
): ContractModel {
  checkOptionNames(options, ['members', 'computed', 'uses', 'substitutes', 'audit'], refuser(name))
  const members = new Map<string, Column>()
  for (const [member, declared] of Object.entries(options.members ?? {})) {
    const refuse = refuser(name, member)
    members.set(member, parseColumn(declared, refuse))
  }
  const computed = { ...options.computed }
  if (members.has(ENTITY_TABLE) || ENTITY_TABLE in computed) {
    refuser(name, ENTITY_TABLE)('column-clash', "the contract's table has this column already", 'Rename the member.')
  }
  return {
    name,
    members,
    computed,
    audit: options.audit,
    uses: options.uses,
    substitutes: checkSubstitutes(options.substitutes, refuser(name)),
  }
}
