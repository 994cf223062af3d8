import type { AnyNode, ForOfStatement, Statement, SwitchStatement, VariableDeclarator } from 'acorn'
import { partsOf } from '../builtins/combining.js'
import { loopOver } from '../builtins/loops.js'
import { type Expr, FALSE, TRUE } from '../ir/expr.js'
import { or } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import { unsupported } from '../refusal.js'
import { truthy } from '../values/coercion.js'
import { strictlyEqual } from '../values/operators.js'
import { always, type Collection, choose, scalar, THROWN, UNDEFINED, type Value } from '../values/value.js'
import { destructure, initializing, reassigning } from './patterns.js'
import { locate, nested, type Place, refuseSyntax } from './place.js'
import { evaluateUnused } from './unused.js'
import { namesIn } from './walk.js'

/** Under which conditions a statement leaves its function, its `switch` or its loop, and what it then returns. */
interface Completion {
  readonly returns: Expr
  readonly value: Value
  readonly breaks: Expr
  readonly continues: Expr
}

const NORMAL: Completion = { returns: FALSE, value: THROWN, breaks: FALSE, continues: FALSE }

function merge(condition: Expr, a: Completion, b: Completion): Completion {
  return {
    returns: ifThenElse(condition, a.returns, b.returns),
    value: choose(condition, a.value, b.value),
    breaks: ifThenElse(condition, a.breaks, b.breaks),
    continues: ifThenElse(condition, a.continues, b.continues),
  }
}

/** A `var` starts as the parameter of its name, if there is one, but is a variable of its own. */
export function runBody(body: readonly Statement[], parameters: Place): Value {
  const place = nested(parameters)
  for (const name of body.flatMap(varNames)) {
    place.scope.bindings.set(name, place.machine.bind(parameters.scope.bindings.get(name)?.value ?? UNDEFINED))
  }
  declare(body, place)
  const { returns, value } = runAll(body, place)
  return choose(returns, value, UNDEFINED)
}

function varNames(node: AnyNode | null | undefined): string[] {
  switch (node?.type) {
    case 'VariableDeclaration':
      return node.kind === 'var' ? node.declarations.flatMap(({ id }) => namesIn(id)) : []
    case 'BlockStatement':
      return node.body.flatMap(varNames)
    case 'ForOfStatement':
      return [node.left, node.body].flatMap(varNames)
    case 'IfStatement':
      return [node.consequent, node.alternate].flatMap(varNames)
    case 'SwitchStatement':
      return node.cases.flatMap(({ consequent }) => consequent.flatMap(varNames))
  }
  return []
}

function declare(body: readonly Statement[], { machine, scope }: Place): void {
  for (const node of body) {
    if (node.type === 'FunctionDeclaration') {
      scope.bindings.set(node.id.name, machine.bind(always({ kind: 'closure', node, scope })))
    } else if (node.type === 'VariableDeclaration' && node.kind !== 'var') {
      for (const name of node.declarations.flatMap(({ id }) => namesIn(id))) {
        scope.bindings.set(name, machine.bind(undefined, node.kind === 'const'))
      }
    }
  }
}

function runAll(body: readonly Statement[], place: Place): Completion {
  for (const [i, statement] of body.entries()) {
    const completion = run(statement, place)
    const leaves = or(completion.returns, completion.breaks, completion.continues)
    if (leaves === FALSE) continue
    if (i === body.length - 1) return completion
    return place.machine.branch(
      leaves,
      () => completion,
      () => runAll(body.slice(i + 1), place),
      merge,
    )
  }
  return NORMAL
}

function run(node: Statement, place: Place): Completion {
  try {
    return runStatement(node, place)
  } catch (error) {
    throw locate(error, node, place)
  }
}

function runStatement(node: Statement, place: Place): Completion {
  const { machine, evaluate } = place
  switch (node.type) {
    case 'ReturnStatement':
      return { ...NORMAL, returns: TRUE, value: node.argument ? evaluate(node.argument, place) : UNDEFINED }
    case 'ThrowStatement':
      return { ...NORMAL, returns: TRUE, value: machine.raise() }
    case 'BreakStatement':
      return { ...NORMAL, breaks: TRUE }
    case 'ContinueStatement':
      return { ...NORMAL, continues: TRUE }
    case 'ForOfStatement':
      return runLoop(node, place)
    case 'ExpressionStatement':
      evaluateUnused(node.expression, place)
      return NORMAL
    case 'EmptyStatement':
    case 'DebuggerStatement':
    case 'FunctionDeclaration':
      return NORMAL
    case 'VariableDeclaration':
      if (node.kind.includes('using')) refuseSyntax(node)
      for (const { id, init } of node.declarations) {
        const target = node.kind === 'var' ? reassigning(place) : initializing(place)
        if (init || node.kind !== 'var') destructure(id, init ? evaluate(init, place) : UNDEFINED, target, place)
      }
      return NORMAL
    case 'BlockStatement': {
      const block = nested(place)
      declare(node.body, block)
      return runAll(node.body, block)
    }
    case 'IfStatement': {
      const { consequent, alternate } = node
      const otherwise = (): Completion => (alternate ? run(alternate, place) : NORMAL)
      return machine.branch(truthy(evaluate(node.test, place)), () => run(consequent, place), otherwise, merge)
    }
    case 'SwitchStatement':
      return { ...runSwitch(node, place), breaks: FALSE }
  }
  return refuseSyntax(node)
}

/** Unrolled, except over a relation. */
function runLoop({ left, right, body }: ForOfStatement, outer: Place): Completion {
  const { machine, evaluate } = outer
  const parts = partsOf(evaluate(right, outer), machine)
  const runOnce = (value: Value): Completion => {
    const place = nested(outer)
    if (left.type === 'VariableDeclaration') declare([left], place)
    const pattern = left.type === 'VariableDeclaration' ? (left.declarations[0] as VariableDeclarator).id : left
    destructure(
      pattern,
      machine.narrow(value),
      left.type === 'VariableDeclaration' && left.kind !== 'var' ? initializing(place) : reassigning(place),
      place,
    )
    return run(body, place)
  }
  const runForAll = (rows: Collection): Completion => {
    const round = (element: Value): Value => {
      const { returns, value, breaks } = runOnce(element)
      // A `throw` leaves with no value, and has been raised.
      if (breaks !== FALSE || (returns !== FALSE && value.length > 0))
        unsupported('leaving a loop over a relation early', 'Use some(), every() or find().')
      return UNDEFINED
    }
    loopOver(rows, round, machine)
    return NORMAL
  }
  const runFrom = (i: number): Completion => {
    const item = parts[i]
    if (!item) return NORMAL
    const { returns, value, breaks } = machine.branch(
      item.when,
      () => ('rows' in item ? runForAll(item.rows) : runOnce(item.value)),
      () => NORMAL,
      merge,
    )
    return machine.branch(
      or(returns, breaks),
      () => ({ ...NORMAL, returns, value }),
      () => runFrom(i + 1),
      merge,
    )
  }
  return runFrom(0)
}

function runSwitch({ discriminant, cases }: SwitchStatement, outer: Place): Completion {
  const { machine, evaluate } = outer
  const subject = evaluate(discriminant, outer)
  const place = nested(outer)
  declare(
    cases.flatMap(({ consequent }) => consequent),
    place,
  )
  const runFrom = (start: number): Completion =>
    start < 0
      ? NORMAL
      : runAll(
          cases.slice(start).flatMap(({ consequent }) => consequent),
          place,
        )

  const tryFrom = (start: number): Completion => {
    if (start === cases.length) return runFrom(cases.findIndex(({ test }) => !test))
    // Labels that share a body are one condition, so the body appears once.
    let matches = FALSE
    let end = start
    do {
      const test = cases[end]?.test
      if (!test) continue
      const compared = (): Value => scalar(strictlyEqual(machine.narrow(subject), evaluate(test, place)))
      matches = truthy(machine.fork(matches, () => scalar(TRUE), compared))
    } while (cases[end++]?.consequent.length === 0 && end < cases.length)
    return machine.branch(
      matches,
      () => runFrom(start),
      () => tryFrom(end),
      merge,
    )
  }
  return tryFrom(0)
}
