import type { Relation } from '../../model/model.js'
import { readRelation } from '../builtins/relations.js'
import type { Row } from '../ir/expr.js'
import type { Machine } from '../machine.js'
import type { Instance, Value } from '../values/value.js'
import type { Needs } from './needs.js'
import { Packer, type Piece } from './packer.js'

/** The JSON of what a getter without SQL needs, but for the columns in `apart`. */
export function packNeeds(needs: Needs, apart: readonly string[], machine: Machine): Piece {
  const packer = new Packer(machine)
  const packRow = (row: Row, { columns, relations }: Needs, except: readonly string[] = []): Piece => {
    const related = [...relations].map(([name, inner]) => {
      const relation = row.entity.relations.get(name) as Relation
      return [name, () => packRelated(readRelation(row, relation, machine), inner)] as const
    })
    return packer.row(
      row,
      [...columns].filter((name) => !except.includes(name)),
      related,
    )
  }
  const packRelated = (value: Value, inner: Needs): Piece => {
    const [first] = value
    if (first?.atom.kind === 'collection') return packer.rows(first.atom, (element) => packRelated(element, inner))
    return packer.value(value, (object: Instance) => packRow(object.row, inner))
  }
  return packRow(machine.root, needs, apart)
}
