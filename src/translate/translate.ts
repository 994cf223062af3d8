import { TranslationError } from '../errors.js'
import type { AnyFunction, EntityModel, Uses } from '../model/model.js'
import type { EntityFinder } from '../model/relation.js'
import type { Arguments } from './arguments.js'
import type { Expr, Row } from './ir/expr.js'
import { resolveHops } from './ir/subqueries.js'
import { LIMITS, tooComplex } from './limits.js'
import { type Call, type Dependencies, Machine } from './machine.js'
import { Refused } from './refusal.js'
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

export interface Setting {
  readonly entity: EntityModel
  /** The language tags to try, best first. */
  readonly locale: readonly string[]
  readonly findEntities: EntityFinder
}

export function translateProperty(setting: Setting, name: string): Translation {
  return translate(setting, name, (self, machine) =>
    machine.each(self, (object) => readField(object as Instance, name, machine)),
  )
}

export function translateExpression(
  setting: Setting,
  fn: AnyFunction,
  uses: Uses | undefined,
  args: Arguments,
): Translation {
  return translate(setting, 'expression', (self, machine) =>
    machine.call(constant(fn), [self, ...args.symbolic()], { uses: uses ?? setting.entity.uses, name: 'expression' }),
  )
}

const call: Call = (...args) => callFunction(evaluate, ...args)

function translate(
  { entity, locale, findEntities }: Setting,
  name: string,
  run: (self: Value, machine: Machine) => Value,
): Translation {
  const machine = new Machine(entity, locale, findEntities, call)
  return explainRefusal(
    entity,
    name,
    () => machine.stack.map((entry) => entry.name),
    () => {
      const outcome = machine.isolate(() => run(instanceOf(machine.root, machine), machine))
      const expr = withinLimits(resolveHops(withinLimits(toResult(outcome)), machine.root))
      const givesNull = outcome.value.some(({ atom }) => atom.kind === 'constant' && atom.value === null)
      machine.reads.properties.delete(name)
      return { expr, row: machine.root, reads: machine.reads, givesNull }
    },
  )
}

function withinLimits(expr: Expr): Expr {
  if (expr.size > LIMITS.size) tooComplex(`it expands to more than ${LIMITS.size} operations`)
  if (expr.depth > LIMITS.depth) tooComplex(`it nests more than ${LIMITS.depth} operations`)
  return expr
}

/** Turns whatever stops `run` into a `TranslationError` that says where. */
export function explainRefusal<T>(
  entity: EntityModel,
  property: string,
  chain: () => readonly string[],
  run: () => T,
): T {
  try {
    try {
      return run()
    } catch (error) {
      if (error instanceof RangeError && /call stack/i.test(error.message)) tooComplex('it nests too deeply')
      throw error
    }
  } catch (error) {
    if (!(error instanceof Refused)) throw error
    const { code, reason, fix, excerpt } = error
    throw new TranslationError(code, { entity: entity.name, property, chain: chain(), excerpt, reason, fix })
  }
}
