import { type Entity, postgresEngine } from 'kysely-computed'
import type { Table } from '../messages.js'
import {
  Comparison,
  type Database,
  DIALECT,
  entityOfObject,
  findEntities,
  modelOf,
  peek,
  RelationLoader,
  tableName,
} from './internals.js'
import { show } from './show.js'

const MOST_ROWS = 200

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`

function shortened(table: Table): Table {
  if (table.rows.length <= MOST_ROWS) return table
  return { ...table, note: `${table.note}; ${MOST_ROWS} are shown`, rows: table.rows.slice(0, MOST_ROWS) }
}

export function resultTable(rows: readonly object[]): Table {
  return shortened({
    title: 'The query on PGlite',
    note: counted(rows.length, 'row'),
    columns: Object.keys(rows[0] ?? {}),
    rows: rows.map((row) => ({ cells: Object.values(row).map((value) => show(value)) })),
  })
}

/** Each computed property of each row, from SQL and from the getter. `undefined` if the entity has none. */
export async function comparisonTable(db: Database, entity: Entity): Promise<Table | undefined> {
  const model = modelOf(entity)
  const properties = [...model.properties.keys()]
  if (properties.length === 0) return undefined
  const query = db.selectFrom(tableName(model)).select([...model.columns.keys(), ...properties])
  const found = await model.key.reduce((sorted, name) => sorted.orderBy(name), query).execute()

  const setting = { findEntities, schema: model.schema, inContext: <T>(run: () => T) => run() }
  const loader = new RelationLoader(db, postgresEngine()[DIALECT], setting)
  const comparison = new Comparison((object) => loader.modelOf(object) ?? entityOfObject(object))
  const pairs = found.map((row) => ({ row, object: loader.hydrate(model, row) }))
  await loader.loadFor(pairs.flatMap(({ object }) => properties.map((name) => () => object[name])))

  const rows = properties.flatMap((name) =>
    pairs.map(({ row, object }) => {
      const getter = comparison.asResult(peek(object, name))
      const key = model.key.map((column) => show(row[column])).join(', ')
      return { cells: [name, key, show(row[name]), show(getter)], differs: !comparison.agree(getter, row[name]) }
    }),
  )
  const differing = rows.filter(({ differs }) => differs)
  return shortened({
    title: `${model.name}: SQL beside the getter`,
    note: `${counted(rows.length, 'value')}, ${differing.length ? `${differing.length} different` : 'all equal'}`,
    columns: ['Property', model.key.join(', '), 'PGlite', 'Getter'],
    rows: [...differing, ...rows.filter(({ differs }) => !differs)],
  })
}
