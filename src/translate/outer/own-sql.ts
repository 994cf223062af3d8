import type { EngineName, OwnSql } from '../../model/model.js'
import { type SqlTemplate, templateOf } from '../../model/own-sql.js'
import { isEqual } from '../../model/values.js'
import { attempt } from '../refusal.js'
import type { Readings } from './readings.js'

export interface SqlSetting {
  /** Left out for objects, which need only the columns that the SQL reads. */
  readonly engine?: EngineName
  /** What each `sql` option held when the plugin first ran it. */
  readonly literals?: Map<OwnSql, ReadonlySet<unknown>>
}

/** A callback may know only the engine that it is used with. */
const latestEngines = new WeakMap<OwnSql, EngineName>()

/** Runs an `sql` option, which each query then runs again. */
export function readTemplate(sql: OwnSql, { engine: given, literals }: SqlSetting, readings: Readings): SqlTemplate {
  if (given) latestEngines.set(sql, given)
  const engine = latestEngines.get(sql) ?? 'postgres'
  const template = attempt('`sql`', () => templateOf(sql, engine))
  readings.check(givesLeaves(sql, engine, template.leaves))
  if (!literals?.has(sql)) literals?.set(sql, new Set(template.leaves))
  return { ...template, literals: literals?.get(sql) }
}

function givesLeaves(sql: OwnSql, engine: EngineName, leaves: readonly unknown[]): () => boolean {
  return () => isEqual(templateOf(sql, engine).leaves, leaves)
}
