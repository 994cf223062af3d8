import type { ColumnNode, OperationNode } from 'kysely'
import { columnNode, is } from '../../engines/nodes.js'
import { ComputedError } from '../../errors.js'
import { type EntityModel, findMember } from '../../model/model.js'
import { columnToWrite, ownSetterOf } from '../../translate/written-column.js'
import type { Computed, Field } from '../catalog/table.js'
import { markedName } from '../marks.js'
import type { Pass } from '../pass.js'

export function refuseWrite(entity: EntityModel, name: string, reason: string): never {
  throw new ComputedError(
    'invalid-write',
    `${entity.name}.${name} cannot be written here: ${reason}. Set its columns instead.`,
  )
}

export function checkAllowed(entity: EntityModel, name: string): void {
  if (entity.properties.get(name)?.writable) return
  throw new ComputedError(
    'read-only',
    `${entity.name}.${name} is computed, so it cannot be written. Set the columns that it reads, or list it as { writable: true }.`,
  )
}

/** Runs the class's setter on a stand-in for the row, and gives the columns that it assigns. */
export function runSetter(entity: EntityModel, name: string, value: unknown): Map<string, unknown> {
  const assigned = new Map<string, unknown>()
  const row: object = new Proxy(Object.create(entity.prototype), {
    get(target, key, receiver) {
      if (typeof key === 'string' && assigned.has(key)) return assigned.get(key)
      if (typeof key !== 'string' || (key in target && !entity.columns.has(key)))
        return Reflect.get(target, key, receiver)
      return refuseWrite(entity, name, `its setter reads '${key}' of the row, which a query does not have`)
    },
    set(target, key, next, receiver) {
      if (typeof key === 'string' && entity.columns.has(key)) assigned.set(key, next)
      else if (findMember(target, String(key))?.descriptor.set) Reflect.set(target, key, next, receiver)
      else refuseWrite(entity, name, `its setter assigns '${String(key)}', which is not a declared column`)
      return true
    },
  })
  ownSetterOf(entity.prototype, name)?.call(row, value)
  return new Map([...assigned].map(([column, next]) => [column, next ?? null]))
}

/** The columns and values that writing a property comes to: its setter's, or else the current locale's column. */
export function columnsBehind(
  model: EntityModel,
  field: Field,
  written: OperationNode,
  node: OperationNode,
  pass: Pass,
): [ColumnNode, unknown][] {
  checkAllowed(model, field.name)
  if (!is(node, 'ValueNode')) refuseWrite(model, field.name, 'its value is an SQL expression')
  const { value } = node
  const name = columnToWrite(model, field.name, pass.variant((field.computed as Computed).variants).translation)
  if (name === undefined) {
    return [...runSetter(model, field.name, value)].map(([column, assigned]) => [
      columnNode(pass.spell(column)),
      assigned,
    ])
  }
  return [
    [{ kind: 'ColumnNode', column: markedName(pass.spell(name), { owner: pass.catalog, original: written }) }, value],
  ]
}
