import {
  type ClassExpression,
  type Function as FunctionNode,
  type MethodDefinition,
  type Node,
  type ObjectExpression,
  type Property,
  parseExpressionAt,
} from 'acorn'
import type { AnyFunction } from '../../model/model.js'
import { refuse, SUBSTITUTE } from '../refusal.js'

export interface Parsed {
  readonly node: FunctionNode
  /** The text that the node's positions refer to. */
  readonly source: string
  /** Of a class, whose `node` is its constructor. */
  readonly class?: ClassExpression
}

const OPTIONS = {
  ecmaVersion: 'latest',
  allowSuperOutsideMethod: true,
  allowImportExportEverywhere: true,
  checkPrivateFields: false,
  allowReserved: true,
} as const
/** Nearly all source is strict, and saying so spares the parser a third of its time. */
const STRICT = { ...OPTIONS, strict: true }
const NATIVE = /\{\s*\[(native code|bytecode)\]\s*\}\s*$/
const PROBABLY_METHOD = /^(?!function\b|async\b)[\w$\s]+\(/

const parsed = new WeakMap<AnyFunction, Parsed>()

export function parseFunction(fn: AnyFunction): Parsed {
  const result = parsed.get(fn) ?? parse(fn)
  parsed.set(fn, result)
  return result
}

export function isNative(fn: AnyFunction): boolean {
  return NATIVE.test(Function.prototype.toString.call(fn))
}

function parse(fn: AnyFunction): Parsed {
  const text = Function.prototype.toString.call(fn)
  if (NATIVE.test(text)) {
    refuse(
      'source-unavailable',
      `${fn.name || 'the function'} is native or bound, so it has no source to read`,
      SUBSTITUTE,
    )
  }
  for (const read of PROBABLY_METHOD.test(text) ? [asMethod, asExpression] : [asExpression, asMethod]) {
    try {
      const result = read(text)
      if (result.node.type.includes('Function')) return result
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error
    }
  }
  return refuse(
    'source-unavailable',
    `the source of ${fn.name || 'the function'} cannot be read as a function`,
    'Keep entity classes out of bytecode compilation and source stripping, or use the `sql` option.',
  )
}

function parseExpression(source: string): Node {
  try {
    return parseExpressionAt(source, 0, STRICT)
  } catch {
    return parseExpressionAt(source, 0, OPTIONS)
  }
}

function asExpression(source: string): Parsed {
  const node = parseExpression(source)
  if (node.type !== 'ClassExpression') return { node: node as FunctionNode, source }
  const declaration = node as ClassExpression
  const own = declaration.body.body.find(
    (member) => member.type === 'MethodDefinition' && member.kind === 'constructor',
  )
  return {
    node: (own as MethodDefinition | undefined)?.value ?? asExpression('function () {}').node,
    source,
    class: declaration,
  }
}

function asMethod(text: string): Parsed {
  const source = `{\n${text}\n}`
  const [method] = (parseExpression(source) as ObjectExpression).properties
  return { node: (method as Property).value as Node as FunctionNode, source }
}
