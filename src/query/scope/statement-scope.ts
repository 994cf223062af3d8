import type { OperationNode } from 'kysely'
import { columnIn, tableIn } from '../../engines/nodes.js'
import { areTwins } from '../../model/declared.js'
import { ownerOfRef } from '../catalog/property-ref.js'
import type { Field } from '../catalog/table.js'
import type { Names } from './names.js'
import { type Resolved, Scope, type Source } from './scope.js'

/** A scope in which a `ref` finds only its own entity's property. */
export class StatementScope extends Scope {
  override withoutSources(names: Names = this.names): Scope {
    const scope = new (this.constructor as typeof StatementScope)(this.parent, names)
    scope.ctes = this.ctes
    return scope
  }

  override resolve(node: OperationNode): Resolved | undefined {
    const resolved = super.resolve(node)
    const owner = resolved && ownerOfRef(node)
    if (!owner) return resolved
    const model = resolved.field.computed && resolved.source.table?.model
    return model && areTwins(model, owner) ? resolved : undefined
  }
}

/** The scope of additive mode. Its stored columns have no types, so nothing converts them, and no property takes their names. */
export class AdditiveScope extends StatementScope {
  #showsTypes = false

  /** Runs `visit` with the stored columns in their declared types. */
  withTypes<T>(visit: () => T): T {
    this.#showsTypes = true
    const result = visit()
    this.#showsTypes = false
    return result
  }

  override resolve(node: OperationNode): Resolved | undefined {
    const name = tableIn(node) ? undefined : columnIn(node)?.name
    const resolved = name === undefined ? super.resolve(node) : this.#unqualified(node, name)
    if (!resolved || this.#showsTypes) return resolved
    const field = untyped(resolved.field, resolved.source)
    return field === resolved.field ? resolved : { ...resolved, field }
  }

  /** A name means a property only if no other table beside it has that column, or may have it. */
  #unqualified(node: OperationNode, name: string): Resolved | undefined {
    for (let scope: Scope | undefined = this; scope; scope = scope.parent) {
      const sources = scope.sources.filter(({ qualifiedOnly }) => !qualifiedOnly)
      const fields = sources.map((source) => source.field(name, this.names))
      const stored = fields.findIndex((field) => field && !field.computed)
      if (fields.some((field) => field?.computed) && stored >= 0)
        return { source: sources[stored] as Source, field: fields[stored] as Field, scope }
      if (stored < 0 && sources.some(({ table, hasOthers }) => !table && hasOthers)) return undefined
      if (fields.some(Boolean)) break
    }
    return super.resolve(node)
  }
}

const untypedFields = new WeakMap<Field, Field>()

/** An entity's stored column without its type. Any other field stays as it is. */
export function untyped(field: Field, { table }: Source): Field {
  if (field.computed || table?.contract || table?.fields.get(field.name) !== field) return field
  const column = field.typing?.column
  // Clauses know a column by the identity of its field.
  const twin = untypedFields.get(field) ?? {
    name: field.name,
    typing: undefined,
    storedOtherwise: column?.conversion || !(column?.stored ?? 'iso').startsWith('iso') ? field.name : undefined,
  }
  untypedFields.set(field, twin)
  return twin
}
