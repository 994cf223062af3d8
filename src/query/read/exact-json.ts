import type { OperationNode } from 'kysely'
import type { Dialect } from '../../engines/engine.js'
import { identifier } from '../../engines/nodes.js'
import { toNode } from '../../engines/render.js'
import { list, q, type Sql, node as sqlNode, word } from '../../engines/sql.js'
import type { Typing } from '../catalog/typing.js'
import { expansion } from '../marks.js'
import type { Position } from '../position.js'
import { membersInJson, rowsInJson } from '../results/json-helpers.js'
import { typeOf } from '../results/output-types.js'
import { isHidden } from '../scope/shape.js'
import { mapChildren } from '../walk.js'

/** How a value of this typing is put into JSON as text, if it must be: a long number would be rounded, and a JSON string taken for JSON text. */
function asText(typing: Typing | undefined, dialect: Dialect): ((value: Sql) => Sql) | undefined {
  const { read } = dialect.expressions
  const column = typing?.column
  if (column?.declared === 'json') return dialect.values.jsonText
  return read && (column?.declared === 'bigint' || column?.declared === 'decimal')
    ? (value) => read(value, column)
    : undefined
}

/** Has the JSON helpers carry such values as text. */
export function exactInJson<T extends OperationNode>(node: T, at: Position): T {
  const { pass } = at
  const { dialect, catalog } = pass
  const replacements = new Map<OperationNode, OperationNode>()
  for (const { value } of membersInJson(node) ?? []) {
    const typing = typeOf(value, at)
    const convert = asText(typing, dialect)
    if (convert)
      replacements.set(value, expansion(toNode(convert(sqlNode(value))), { owner: catalog, original: value, typing }))
  }

  const query = rowsInJson(node)
  const shape = query && pass.shapeOf(query)
  if (query && shape?.fields.some(({ typing }) => asText(typing, dialect))) {
    const columns = shape.fields.flatMap(({ name, typing }, i) => {
      const column = identifier(shape.starred ? pass.spell(name) : name)
      const convert = asText(typing, dialect)
      if (isHidden(shape.fields, i) || (!convert && (shape.starred || shape.open))) return []
      return convert ? q`${convert(sqlNode(column))} as ${sqlNode(column)}` : sqlNode(column)
    })
    // Of two members with one name, the later counts.
    const selected = list(shape.starred || shape.open ? [word('*'), ...columns] : columns)
    const wrapper = expansion(toNode(q`(select ${selected} from ${sqlNode(query)} as exact)`), {
      owner: catalog,
      original: query,
    })
    replacements.set(query, pass.withShape(wrapper, shape))
  }
  const replace = (child: OperationNode): OperationNode =>
    replacements.get(child) ?? (query ? child : mapChildren(child, (inner) => replacements.get(inner) ?? inner))
  return replacements.size > 0 ? mapChildren(node, replace) : node
}
