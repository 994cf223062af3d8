import type { OperationNode, SelectionNode } from 'kysely'
import { aliased, raw, reference, selection } from '../../engines/nodes.js'
import type { Translation } from '../../translate/translate.js'
import type { Computed, Field } from '../catalog/table.js'
import { refuseUse } from '../catalog/unpack.js'
import { expansion, markedName } from '../marks.js'
import type { Position } from '../position.js'
import { extraColumn, letters } from '../results/extra-columns.js'
import type { Resolved, Source } from '../scope/scope.js'
import { isHidden } from '../scope/shape.js'
import { expandProperty } from './expand.js'
import type { Outputs } from './outputs.js'
import { isOutermost } from './packed.js'

/** The getters without SQL in one select list, and the columns that they need beside it. */
class DeferredOutputs {
  readonly #waiting: { readonly position: number; readonly source: Source; readonly field: Field }[] = []

  constructor(
    readonly outputs: Outputs,
    readonly at: Position,
  ) {}

  /** Gives the SQL that holds the property's place: its related rows, or else one of its columns. */
  add({ source, field }: Pick<Resolved, 'source' | 'field'>, name: string, original: OperationNode): OperationNode {
    const { at, outputs } = this
    const { pass } = at
    if (!isOutermost(at)) refuseUse(field.name, { isDeferred: true })
    pass.hasPacked = true
    pass.hasDeferred = true
    this.#waiting.push({ position: outputs.shape.fields.length, source, field })
    const own = ownPlaceOf(field)
    const held = own === undefined ? raw(['null']) : raw(['', ''], this.#column(source, own))
    const node = hasRelations(field)
      ? expandProperty({ source, field }, at, { isOutput: true })
      : expansion(held, { owner: pass.catalog, original })
    outputs.add({ name, typing: own === undefined ? field.typing : source.table?.fields.get(own)?.typing }, node)
    return node
  }

  #column(source: Source, name: string): OperationNode {
    return reference(this.at.pass.spell(name), this.at.scope.qualifierOf(source))
  }

  /** The further selections. They come last, so that the positions of the others stay. */
  finish(): SelectionNode[] {
    const { outputs, at } = this
    const { fields } = outputs.shape
    const selections: SelectionNode[] = []
    const outputOf = (source: Source, column: string): string => {
      const stored = source.table?.fields.get(column) as Field
      const position = at.scope.sources.length === 1 && !outputs.shape.open ? fields.indexOf(stored) : -1
      if (position >= 0 && !isHidden(fields, position)) return column
      const name = extraColumn(
        `d${letters(at.scope.sources.indexOf(source))}x${letters([...(source.table?.fields.keys() ?? [])].indexOf(column))}`,
      )
      if (fields.some((field) => field.name === name)) return name
      const node = this.#column(source, column)
      outputs.next()
      outputs.add({ name, typing: stored.typing }, node)
      selections.push(selection(aliased(node, markedName(name, { owner: at.pass.catalog }))))
      return name
    }
    for (const { position, source, field } of this.#waiting) {
      const place = fields[position] as Field
      const { run, variants } = field.computed as Required<Computed>
      const { entity } = variants.fallback.translation.row
      const [key] = source.optional ? entity.key : []
      const names = new Set([...columnsOf(field), ...(key ? [key] : [])])
      const columns = [...names].map(
        (name) => [name, name === ownPlaceOf(field) ? place.name : outputOf(source, name)] as const,
      )
      const purpose = JSON.stringify([entity.schema, entity.table, field.name, columns, key])
      const typing = {
        type: 'opaque',
        decode: undefined,
        ...place.typing,
        key: purpose,
        readers: new Map(),
        isDeferred: true,
      } as const
      fields[position] = {
        ...place,
        typing,
        inputs: { columns, hasRelations: hasRelations(field), key, run: run as NonNullable<typeof run> },
      }
    }
    return selections
  }
}

const byOutputs = new WeakMap<Outputs, DeferredOutputs>()

export function deferredIn(outputs: Outputs, at: Position): DeferredOutputs {
  const deferred = byOutputs.get(outputs) ?? new DeferredOutputs(outputs, at)
  byOutputs.set(outputs, deferred)
  return deferred
}

const translationOf = ({ computed }: Field): Translation => (computed as Computed).variants.fallback.translation
const hasRelations = (field: Field): boolean => translationOf(field).packing !== undefined
const columnsOf = (field: Field): string[] => [...(translationOf(field).deferred?.needs.columns ?? [])]
const ownPlaceOf = (field: Field): string | undefined => (hasRelations(field) ? undefined : columnsOf(field)[0])
