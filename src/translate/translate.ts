import { type Refusal, TranslationError } from '../errors.js'
import type { AnyFunction, EntityModel, Substitutes, Uses } from '../model/model.js'
import { tableName } from '../model/model.js'
import type { Arguments } from './arguments.js'
import { readsStandIn, refuseTotal } from './builtins/totals.js'
import { type Expr, isCounterpart, nullOf, type Row } from './ir/expr.js'
import { withSharedValues } from './ir/named-values.js'
import { contains, resolveHops } from './ir/subqueries.js'
import { LIMITS, tooComplex } from './limits.js'
import { type Call, type Dependencies, type Inlined, Machine, type Setting } from './machine.js'
import { areFromPackages, sharingSession } from './outer/inspector.js'
import { recording } from './outer/readings.js'
import { Refused, RUN_THE_GETTER, SUBSTITUTE } from './refusal.js'
import { isStructured, toResult } from './result.js'
import type { Packing } from './shapes/layout.js'
import { type Needs, needsOf } from './shapes/needs.js'
import { packNeeds } from './shapes/pack-needs.js'
import { packedAs, toPacked } from './shapes/result.js'
import { evaluate } from './syntax/expressions.js'
import { callFunction } from './syntax/functions.js'
import { readField } from './values/composition.js'
import { instanceOf } from './values/instances.js'
import { constant, type Instance, type Value } from './values/value.js'

export interface Translation {
  readonly expr: Expr
  readonly row: Row
  readonly reads: Dependencies
  /** The function itself can give `null`, as opposed to failing. */
  readonly givesNull: boolean
  /** Set if `expr` is the JSON of an array, object or row. */
  readonly packing?: Packing | undefined
  /** Set for `sql: false`. `expr` then carries what the getter needs, but its own columns only if it `isShared` with a contract. */
  readonly deferred?: { readonly needs: Needs; readonly isShared: boolean } | undefined
}

/** Whether two translations of one function give the same SQL. */
export function areAlike(a: Translation, b: Translation): boolean {
  return a.givesNull === b.givesNull && a.packing?.tag === b.packing?.tag && isCounterpart(a.expr, b.expr)
}

export function translateProperty(setting: Setting, name: string): Translation {
  if (setting.entity.properties.get(name)?.needs) return translateNeeds(setting, name)
  return translate(setting, name, (self, machine) =>
    machine.each(self, (object) => readField(object as Instance, name, machine)),
  )
}

/** A getter without SQL. Its own columns are selected as they are, unless it has to pass through a contract's table. */
function translateNeeds(setting: Setting, name: string): Translation {
  const { entity, findEntities } = setting
  const machine = new Machine(setting, call)
  const { root, reads } = machine
  const build = (): Translation => {
    const needs = needsOf(entity, name, findEntities)
    const isShared = entity.contracts.some(({ members, computed }) => members.has(name) || name in computed)
    const apart = isShared ? [] : [...needs.columns]
    for (const column of apart) reads.columns.add(column)
    const piece = isShared || needs.relations.size > 0 ? packNeeds(needs, apart, machine) : undefined
    const packed = piece && packedAs(piece, `${tableName(entity)}.${name}`)
    const expr = packed ? withinLimits(resolveHops(packed.expr, root)) : nullOf('opaque')
    machine.readings.close()
    return { expr, row: root, reads, givesNull: false, packing: packed?.packing, deferred: { needs, isShared } }
  }
  return explainRefusal(entity, name, [], () => recording(machine.readings, build))
}

export interface ExpressionBody {
  readonly fn: AnyFunction
  readonly uses: Uses | undefined
  readonly substitutes: Substitutes
}

export function translateExpression(
  setting: Setting,
  { fn, uses, substitutes }: ExpressionBody,
  args: Arguments,
): Translation {
  return translate(setting, 'expression', (self, machine) => {
    machine.addSubstitutes([...substitutes, ...setting.entity.substitutes])
    return machine.call(constant(fn), [self, ...args.symbolic()], {
      uses: uses ?? setting.entity.uses,
      name: 'expression',
      isDeclared: true,
    })
  })
}

const call: Call = (...args) => callFunction(evaluate, ...args)

function translate(setting: Setting, name: string, run: (self: Value, machine: Machine) => Value): Translation {
  const machine = new Machine(setting, call)
  const { root, reads, readings } = machine
  const build = (): Translation => {
    const outcome = machine.isolate(() => run(instanceOf(root, machine), machine))
    const packed = isStructured(outcome.value) ? toPacked(outcome, machine) : undefined
    readings.close()
    const result = packed?.expr ?? toResult(outcome)
    // Calendar code is far larger before its values are shared.
    const expr = withinLimits(withSharedValues(resolveHops(result.usesCalendar ? result : withinLimits(result), root)))
    // A running total has got into an element, where nothing has looked for it yet.
    if (reads.relations.size + Number(reads.elements) > 0 && readsStandIn()(expr)) refuseTotal()
    const givesNull = outcome.value.some(({ atom }) => atom.kind === 'constant' && atom.value === null)
    reads.properties.delete(name)
    reads.clock &&= readings.isBound || contains(({ op }) => op === 'clock')(expr)
    return { expr, row: root, reads, givesNull, packing: packed?.packing }
  }
  return sharingSession(() => explainRefusal(setting.entity, name, machine.stack, () => recording(readings, build)))
}

function withinLimits(expr: Expr): Expr {
  if (expr.size > LIMITS.size) tooComplex(`it expands to more than ${LIMITS.size} operations`)
  if (expr.depth > LIMITS.depth) tooComplex(`it nests more than ${LIMITS.depth} operations`)
  return expr
}

/** Turns whatever stops `run` into a `TranslationError` that says where. */
export function explainRefusal<T>(entity: EntityModel, property: string, stack: readonly Inlined[], run: () => T): T {
  try {
    try {
      return run()
    } catch (error) {
      if (error instanceof RangeError && /call stack/i.test(error.message)) tooComplex('it nests too deeply')
      throw error
    }
  } catch (error) {
    if (!(error instanceof Refused)) throw error
    const { code, fix, ...refusal } = inOwnCode(error, stack)
    const declared = entity.properties.get(property)
    const mayRun = (error.needsOnlySql || code !== error.code) && declared && !declared.needs && !declared.sql
    throw new TranslationError(code, {
      entity: entity.name,
      property,
      ...refusal,
      fix: mayRun ? `${RUN_THE_GETTER}\n${fix}` : fix,
    })
  }
}

/** What goes wrong inside a package is told at the call that leads into it. */
function inOwnCode(
  { code, reason, fix, excerpt }: Refused,
  stack: readonly Inlined[],
): Omit<Refusal, 'entity'> & Pick<Refused, 'code'> {
  // An entity's own getters, whose names have a dot, may come from a package too.
  const helpers = stack.slice(1).filter(({ fn, name }) => typeof fn === 'function' && !name.includes('.'))
  const areForeign = helpers.length > 0 ? areFromPackages(helpers.map(({ fn }) => fn as AnyFunction)) : []
  const foreign = helpers.find((_, i) => areForeign[i])
  const chain = stack.slice(0, foreign && stack.indexOf(foreign)).map(({ name }) => name)
  if (!foreign) return { code, chain, excerpt, reason, fix }
  const name = foreign.site?.callee ?? 'a library'
  return {
    code: 'unsupported-operation',
    chain: [...chain, name],
    excerpt: foreign.site,
    reason: `${foreign.site?.callee ? `${name}()` : 'this function'} is given a column, and does not translate`,
    fix: SUBSTITUTE,
  }
}
