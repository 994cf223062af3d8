import type { TableNode } from 'kysely'
import { ComputedError } from '../../errors.js'
import type { ExpressionCall } from '../catalog/expression.js'
import type { Field, Table } from '../catalog/table.js'
import { isRespelled } from './spelling.js'

/** The columns that a query gives. */
export interface Shape {
  readonly fields: readonly Field[]
  /** A `*` is among the selections, so positions are unknown. */
  readonly starred: boolean
  /** There may be columns of which nothing is known. */
  readonly open: boolean
}

export const UNKNOWN_SHAPE: Shape = { fields: [], starred: true, open: true }

/** An item of FROM, or the target of a write. */
export class Source {
  /** On the optional side of an outer join. */
  optional = false
  /** Reached only by its name, as `excluded` is. */
  qualifiedOnly = false
  /** What an assignment reads of this row, while that is being watched. */
  reads: { readonly direct: Set<string>; readonly computed: Set<string> } | undefined
  /** In an update: the columns that computed properties have read so far in other rows of the table. */
  readsOfOtherRows: Set<string> | undefined

  constructor(
    readonly name: string | undefined,
    /** As written in the query. */
    readonly node: TableNode | undefined,
    readonly table: Table | undefined,
    readonly shape: Shape,
    /** The name by which expansions qualify its columns. */
    public qualifier: string | undefined = name,
  ) {}

  get schema(): string | undefined {
    return this.node?.table.schema?.name
  }

  field(name: string, maybeRespelled: boolean): Field | undefined {
    if (this.table) return this.table.fields.get(name, maybeRespelled)
    const field = findNamed(this.shape.fields, name, maybeRespelled)
    // What a derived table selects is a plain column to the query around it.
    return field?.computed ? { ...field, computed: undefined } : field
  }
}

export function findNamed<T extends { readonly name: string | undefined; readonly respelled?: boolean | undefined }>(
  items: readonly T[],
  name: string,
  maybeRespelled: boolean,
): T | undefined {
  for (let i = items.length - 1; i >= 0; i--) if ((items[i] as T).name === name) return items[i]
  return items.findLast(
    (item) => (maybeRespelled || item.respelled) && item.name !== undefined && isRespelled(item.name, name),
  )
}

export interface Resolved {
  readonly source: Source
  readonly field: Field
  readonly scope: Scope
}

export interface Cte {
  readonly name: string
  shape: Shape
}

/** The names that one query level can see. */
export class Scope {
  readonly sources: Source[] = []
  ctes: Cte[] | undefined
  /** Inside WHERE or ON, where only the truth of a condition counts. */
  filtering = false
  /** After GROUP BY and outside any aggregate: what the query groups by. */
  grouping: { readonly calls: readonly ExpressionCall[]; readonly columns: readonly Resolved[] } | undefined
  /** Inside a HAVING that sees only aggregates and selected columns, and outside any aggregate. */
  having: { readonly selected: readonly Field[] } | undefined

  constructor(readonly parent: Scope | undefined) {}

  /** What a derived table that is not lateral sees: the CTEs and outer queries, but not its neighbours. */
  withoutSources(): Scope {
    const scope = new Scope(this.parent)
    scope.ctes = this.ctes
    return scope
  }

  cte(name: string, maybeRespelled: boolean): Cte | undefined {
    return (this.ctes && findNamed(this.ctes, name, maybeRespelled)) ?? this.parent?.cte(name, maybeRespelled)
  }

  source(
    name: string,
    schema: string | undefined,
    maybeRespelled: boolean,
  ): { source: Source; scope: Scope } | undefined {
    const inSchema =
      schema === undefined ? this.sources : this.sources.filter((source) => (source.schema ?? schema) === schema)
    const source = findNamed(inSchema, name, maybeRespelled)
    return source ? { source, scope: this } : this.parent?.source(name, schema, maybeRespelled)
  }

  /** `undefined` means that the name is not ours, or not known to be. */
  resolve(column: string, table: TableNode | undefined, maybeRespelled: boolean): Resolved | undefined {
    if (table) {
      const found = this.source(table.table.identifier.name, table.table.schema?.name, maybeRespelled)
      const field = found?.source.field(column, maybeRespelled)
      return found && field && { source: found.source, field, scope: found.scope }
    }

    let match: Resolved | undefined
    let open = false
    for (const source of this.sources) {
      if (source.qualifiedOnly) continue
      open ||= !source.table && source.shape.open
      const field = source.field(column, maybeRespelled)
      if (!field) continue
      if (match && (field.computed || match.field.computed)) {
        throw new ComputedError(
          'ambiguous-name',
          `'${column}' is in both '${match.source.name}' and '${source.name}'. Qualify it, as in '${source.name}.${column}'.`,
        )
      }
      match ??= { source, field, scope: this }
    }
    // An unknown table may have the column, and would then hide an outer one. That is the database's to say.
    return match ?? (open ? undefined : this.parent?.resolve(column, undefined, maybeRespelled))
  }
}
