import { type Refusal, TranslationError } from '../errors.js'
import type { AnyFunction, EntityModel, Substitutes, Uses } from '../model/model.js'
import type { Arguments } from './arguments.js'
import { type Expr, isCounterpart, type Row } from './ir/expr.js'
import { contains, resolveHops } from './ir/subqueries.js'
import { LIMITS, tooComplex } from './limits.js'
import { type Call, type Dependencies, type Inlined, Machine, type Setting } from './machine.js'
import { areFromPackages, sharingSession } from './outer/inspector.js'
import { recording } from './outer/readings.js'
import { Refused, SUBSTITUTE } from './refusal.js'
import { toResult } from './result.js'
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
}

/** Whether two translations of one function give the same SQL. */
export function areAlike(a: Translation, b: Translation): boolean {
  return a.givesNull === b.givesNull && isCounterpart(a.expr, b.expr)
}

export function translateProperty(setting: Setting, name: string): Translation {
  return translate(setting, name, (self, machine) =>
    machine.each(self, (object) => readField(object as Instance, name, machine)),
  )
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
    readings.close()
    const expr = withinLimits(resolveHops(withinLimits(toResult(outcome)), root))
    const givesNull = outcome.value.some(({ atom }) => atom.kind === 'constant' && atom.value === null)
    reads.properties.delete(name)
    reads.clock &&= readings.isBound || contains(({ op }) => op === 'clock')(expr)
    return { expr, row: root, reads, givesNull }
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
    const { code, ...refusal } = inOwnCode(error, stack)
    throw new TranslationError(code, { entity: entity.name, property, ...refusal })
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
