import { ExpressionWrapper, type Kysely, sql } from 'kysely'
import { readClock } from '../context/context.js'
import { tableNode } from '../engines/nodes.js'
import { compile, type Placement, render } from '../engines/render.js'
import type { EntityModel } from '../model/model.js'
import type { Catalog } from './catalog/catalog.js'
import { findEntity } from './catalog/catalog.js'
import { refuseUnknown } from './catalog/property-ref.js'
import { expansion } from './marks.js'

/**
 * What {@link EntityPlugin.explain} gives.
 *
 * @example
 * const explanation: Explanation = plugin.explain(people, 'fullName')
 */
export interface Explanation {
  /** With constants written out, and values that change as parameters. Columns are qualified only if it reads relations, so it can go into an index. */
  readonly sql: string
  /** The entity's columns that it reads, however indirectly. */
  readonly columns: string[]
  /** The entity's other getters that it reads, however indirectly. */
  readonly properties: string[]
  /** The language tags for which it has variants, its own or those of what it reads. */
  readonly locales: string[]
}

/** With `db`, its other plugins spell the names. */
export function explain<DB>(
  catalog: Catalog,
  model: EntityModel,
  name: string,
  spell: Placement['spell'],
  db?: Kysely<DB>,
): Explanation {
  const variants = findEntity([catalog], model).table.fields.get(name)?.computed?.variants
  if (!variants) refuseUnknown(model, name)
  const formula = variants.current()
  const { dialect } = catalog
  const table = formula.related.size > 0 || formula.readsElements ? tableNode(spell(model.table)) : undefined
  const now = readClock().getTime()
  const node = render(formula.sql(), {
    dialect,
    table,
    schema: model.schema && spell(model.schema),
    spell,
    clock: () => now,
  })
  return {
    sql: (db ? sql`${new ExpressionWrapper(expansion(node, { owner: catalog }))}`.compile(db) : compile(node, dialect))
      .sql,
    columns: [...formula.reads.columns],
    properties: [...formula.reads.properties],
    locales: [...variants.tags],
  }
}
