import type { OperationNode, TableNode } from 'kysely'
import type { Relocation } from '../../engines/emit.js'
import { columnIn, nameOfTable, tableIn, tableNode } from '../../engines/nodes.js'
import type { Placement } from '../../engines/render.js'
import { ComputedError } from '../../errors.js'
import type { EntityModel } from '../../model/model.js'
import type { Catalog } from '../catalog/catalog.js'
import type { Formula } from '../catalog/formula.js'
import type { Field, Table } from '../catalog/table.js'
import { either, type Names, RESPELLED } from './names.js'
import { type Shape, UNKNOWN_SHAPE } from './shape.js'

/** An item of FROM, or the target of a write. */
export class Source {
  /** On the optional side of an outer join. */
  optional: boolean
  readonly table: Table | undefined
  readonly schema: string | undefined
  /** Reached only by its name, as `excluded` is. */
  qualifiedOnly = false
  /** Another table of the statement has its name, so its columns cannot be qualified. */
  hasNamesake = false

  constructor(
    readonly name: string | undefined,
    /** As written in the query. */
    readonly node: TableNode | undefined,
    table: Table | undefined,
    readonly shape: Shape,
    /** The name by which expansions qualify its columns. */
    public qualifier: string | undefined = name,
  ) {
    this.table = table ?? shape.entity?.table
    this.schema = shape.entity?.schema ?? node?.table.schema?.name
    this.optional = shape.entity?.optional ?? false
  }

  /** It may have columns that nobody has declared. */
  get hasOthers(): boolean {
    return this.table ? !this.table.contract : this.shape.open || this.shape.starred
  }

  field(name: string, names: Names): Field | undefined {
    if (this.table && this.shape === UNKNOWN_SHAPE) return names.get(this.table.fields, name)
    const field = either(names, this.shape.names).find(this.shape.fields, name)
    // What a derived table selects is a plain column to the query around it.
    return field?.computed
      ? { ...field, computed: undefined }
      : (field ?? (this.table && names.get(this.table.fields, name)))
  }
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

/** A table declared without a schema is found in any, since `withSchema` adds one. */
export function findTable({ tables }: Catalog, node: TableNode, names: Names): Table | undefined {
  const table = nameOfTable(node)
  const namesakes = names.get(tables, table.identifier.name)
  if (!namesakes) return undefined
  let anywhere: Table | undefined
  for (const candidate of namesakes) {
    const { schema } = candidate.model
    if (schema === undefined) anywhere = candidate
    else if (table.schema && names.same(schema, table.schema.name)) return candidate
  }
  return anywhere
}

/** The names that one query level can see. */
export class Scope {
  readonly sources: Source[] = []
  ctes: Cte[] | undefined
  /** A formula that reads other tables is mentioned at this level. */
  readsRelations = false
  /** Set once this level has joins that such formulas can read. */
  relocation:
    | ((
        source: Source,
        formula: Formula,
        placement: Placement,
        args: readonly unknown[],
      ) => (Relocation & { readonly placement: Placement }) | undefined)
    | undefined

  constructor(
    readonly parent: Scope | undefined,
    readonly names: Names,
  ) {}

  /** What a derived table that is not lateral sees: the CTEs and outer queries, but not its neighbours. */
  withoutSources(names: Names = this.names): Scope {
    const scope = new Scope(this.parent, names)
    scope.ctes = this.ctes
    return scope
  }

  cte(name: string, names: Names = this.names): Cte | undefined {
    return (this.ctes && names.find(this.ctes, name)) ?? this.parent?.cte(name, names)
  }

  source(name: string, schema: string | undefined, names: Names = this.names): Omit<Resolved, 'field'> | undefined {
    const inSchema =
      schema === undefined ? this.sources : this.sources.filter((source) => (source.schema ?? schema) === schema)
    const source = names.find(inSchema, name)
    return source ? { source, scope: this } : this.parent?.source(name, schema, names)
  }

  /** `undefined` means that the node is no column of ours, or not known to be. */
  resolve(node: OperationNode): Resolved | undefined {
    const column = columnIn(node)?.name
    if (column === undefined) return undefined
    const table = tableIn(node)?.table
    if (!table) return this.#unqualified(column, this.names)
    const found = this.source(table.identifier.name, table.schema?.name)
    const field = found?.source.field(column, this.names)
    return found && field && { source: found.source, field, scope: found.scope }
  }

  #unqualified(column: string, names: Names): Resolved | undefined {
    let match: Resolved | undefined
    let open = false
    for (const source of this.sources) {
      if (source.qualifiedOnly) continue
      open ||= !source.table && source.shape.open
      const field = source.field(column, names)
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
    if (match || open || !this.parent) return match
    const outer = this.parent.#unqualified(column, names)
    // So may an entity, among its unlisted ones. Only a property is taken for the outer row's all the same.
    return outer?.field.computed || !this.sources.some(({ hasOthers }) => hasOthers) ? outer : undefined
  }

  /** Two tables of one name, from different schemas, need the schema to be told apart. */
  needsSchema(source: Source): boolean {
    if (source.schema === undefined || source.name !== source.node?.table.identifier.name) return false
    return (
      this.sources.some((other) => other !== source && other.name === source.name) || !!this.parent?.needsSchema(source)
    )
  }

  qualifierOf(source: Source, name: string | undefined = source.qualifier): TableNode | undefined {
    return name === undefined ? undefined : tableNode(name, this.needsSchema(source) ? source.schema : undefined)
  }

  /** A CTE would silently stand in for a table that an expansion reads. */
  checkNotHidden(entity: EntityModel, schema: string | undefined, reader: string): void {
    if ((entity.schema ?? schema) !== undefined || !this.cte(entity.table, RESPELLED)) return
    throw new ComputedError(
      'ambiguous-name',
      `${reader} reads the table '${entity.table}', which a CTE of that name hides. Rename the CTE.`,
    )
  }
}
