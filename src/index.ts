export {
  type Context,
  currentLocale,
  currentTimeZone,
  setDefaultContext,
  withContext,
  withLocale,
} from './context/context.js'
export { negotiateLocale } from './context/negotiate-locale.js'
export { type RequestContextOptions, requestContext } from './context/request-context.js'
export type { Engine } from './engines/engine.js'
export { mysqlEngine } from './engines/mysql/mysql.js'
export { postgresEngine } from './engines/postgres/postgres.js'
export { sqliteEngine } from './engines/sqlite/sqlite.js'
export { ComputedError, type ComputedErrorCode, TranslationError, type TranslationErrorCode } from './errors.js'
export type { ColumnType } from './model/columns/declarations.js'
export { type Contract, contract, type StampedBy } from './model/contract.js'
export type { AuditOptions } from './model/options.js'
export type { ReadOnlyColumn, TableOf, Tables, TableType } from './model/tables.js'
export { changes, onChange } from './objects/changes.js'
export { type Entity, entity } from './objects/entity.js'
export { nameOf } from './objects/name-of.js'
export { saveChanges } from './objects/save.js'
export type { Change } from './objects/tracker.js'
export { type EntityExpression, expression } from './query/catalog/expression.js'
export type { Explanation } from './query/explain.js'
export { EntityPlugin, type EntityPluginOptions } from './query/plugin.js'
export { checkSchema, type SchemaFinding } from './schema/check-schema.js'
export { type Mismatch, type Verification, type VerifyOptions, verify } from './schema/verify.js'
