// All that the playground needs of the library beyond its public API: an entity's model, and the parts of `verify`,
// which itself reports only the values that differ.
export { DIALECT } from '../../src/engines/engine.js'
export type { Column, TypeName } from '../../src/model/columns/column-type.js'
export { entityOfObject, findEntities } from '../../src/model/declared.js'
export { type EntityModel, modelOf, tableName } from '../../src/model/model.js'
export { peek } from '../../src/model/values.js'
export type { Database } from '../../src/objects/database.js'
export { Comparison } from '../../src/schema/comparison.js'
export { RelationLoader } from '../../src/schema/load-relations.js'
