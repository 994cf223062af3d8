import type { AnyNode, Function as FunctionNode, Pattern } from 'acorn'
import { type AnyFunction, type EntityModel, findMember, prototypesOf } from '../../model/model.js'
import { variantsOf } from '../../model/property.js'
import { type EntityFinder, linkOf } from '../../model/relation.js'
import { refuse } from '../refusal.js'
import { isNative, parseFunction } from '../syntax/source.js'
import { childrenOf } from '../syntax/walk.js'

/** What a getter without SQL reads of a row, and of the rows that are related to it. */
export class Needs {
  readonly columns = new Set<string>()
  readonly relations = new Map<string, Needs>()
  /** It is given to code that is out of sight, which may go through its keys. */
  isHandedOn = false

  /** `path` leads from the getter's own row to this one, and ends with a dot. */
  constructor(
    readonly entity: EntityModel,
    readonly path = '',
  ) {
    if (entity.discriminator) this.columns.add(entity.discriminator.column)
    // The class's own code may read the field behind an accessor.
    for (const name of entity.columns.keys())
      if (findMember(entity.prototype, name)?.descriptor.get) this.columns.add(name)
  }

  addAllColumns(): void {
    for (const name of this.entity.columns.keys()) this.columns.add(name)
  }
}

/** The rows that an expression may be, or hold. An array is not told from its elements. */
type Rows = readonly Needs[]

/** Follows rows through a function's source. It may find more than is read, and whatever it misses is an error at the read. */
class Reader {
  readonly #running: object[] = []

  constructor(readonly findEntities: EntityFinder) {}

  /** `undefined` if the entity has nothing of that name. */
  member(row: Needs, name: string, args: readonly Rows[] = []): Rows | undefined {
    const { entity } = row
    const relation = entity.relations.get(name)
    if (entity.columns.has(name)) {
      row.columns.add(name)
      return []
    }
    if (relation) {
      const related =
        row.relations.get(name) ?? new Needs(linkOf(entity, relation, this.findEntities).target, `${row.path}${name}.`)
      row.relations.set(name, related)
      return [related]
    }
    const functions = membersNamed(entity, name)
    const property = entity.properties.get(name)
    if (property && !this.#running.includes(property)) {
      this.#running.push(property)
      for (const path of property.needs ?? []) this.listed(row, path)
      this.#running.pop()
    }
    return functions.length > 0
      ? functions.flatMap(({ fn, takesObject }) => this.#call(fn, row, takesObject ? [[row]] : args))
      : undefined
  }

  /** An entry of `needs`. A relation at its end means all of its columns. */
  listed(row: Needs, path: string): void {
    const reached = path
      .split('.')
      .reduce(
        (rows: Rows, name) =>
          (rows.length > 0 ? rows : [undefined]).flatMap(
            (each) =>
              (each && this.member(each, name)) ??
              refuse(
                'invalid-definition',
                `'${path}' in \`needs\` leads to nothing named '${name}'`,
                "Name columns, relations and getters, as in 'author.name'.",
              ),
          ),
        [row],
      )
    for (const each of reached) each.addAllColumns()
  }

  #call(fn: AnyFunction, self: Needs, args: readonly Rows[]): Rows {
    if (this.#running.includes(fn) || isNative(fn)) return []
    this.#running.push(fn)
    const result = new Flow(this, self).run(parseFunction(fn).node, (i) => args[i] ?? [])
    this.#running.pop()
    return result
  }
}

/** Every definition along the classes' chains, since one may call another through `super`. */
function membersNamed(entity: EntityModel, name: string): { fn: AnyFunction; takesObject: boolean }[] {
  const found = new Map<AnyFunction, boolean>()
  for (const prototype of prototypesOf(entity)) {
    let member = findMember(prototype, name)
    for (
      ;
      member && member.home !== Object.prototype && name !== 'constructor';
      member = findMember(Object.getPrototypeOf(member.home), name)
    ) {
      const { get, value } = member.descriptor
      const variants = get && variantsOf(get)
      if (variants)
        for (const body of [variants.fallback, ...variants.locales.values()]) found.set(body.fn, body.takesObject)
      else if (get || typeof value === 'function') found.set(get ?? value, false)
    }
  }
  return [...found].map(([fn, takesObject]) => ({ fn, takesObject }))
}

const isFunction = (node: AnyNode): node is AnyNode & FunctionNode => 'params' in node

/** The rows in the variables of one function, and of those inside it. */
class Flow {
  readonly #variables = new Map<string, Rows>()
  /** The local functions, except while they are being followed. */
  readonly #functions = new Map<string, FunctionNode>()
  #returned: Needs[] = []

  constructor(
    readonly reader: Reader,
    readonly self: Needs,
  ) {}

  run({ params, body }: FunctionNode, argument: (position: number) => Rows): Rows {
    const outer = this.#returned
    const hidden = params.flatMap((param) =>
      param.type === 'Identifier' ? [[param.name, this.#variables.get(param.name)] as const] : [],
    )
    this.#returned = []
    for (const [name] of hidden) this.#variables.delete(name)
    for (const [i, param] of params.entries()) this.#bind(param, argument(i))
    const value = this.#visit(body as AnyNode)
    const result = body.type === 'BlockStatement' ? this.#returned : value
    for (const [name, rows = []] of hidden) this.#variables.set(name, rows)
    this.#returned = outer
    return result
  }

  #bind(pattern: Pattern | null, rows: Rows): void {
    switch (pattern?.type) {
      case 'Identifier':
        this.#variables.set(pattern.name, [...new Set([...(this.#variables.get(pattern.name) ?? []), ...rows])])
        return
      case 'AssignmentPattern':
        this.#bind(pattern.left, [...rows, ...this.#visit(pattern.right)])
        return
      case 'RestElement':
        this.#bind(pattern.argument, rows)
        return
      case 'ArrayPattern':
        for (const element of pattern.elements) this.#bind(element, rows)
        return
      case 'ObjectPattern':
        for (const property of pattern.properties) {
          if (property.type === 'Property')
            this.#bind(property.value, this.#member(rows, property.key, property.computed))
          else for (const row of rows) row.addAllColumns()
        }
        return
      case 'MemberExpression':
        this.#visit(pattern)
        this.#bind(pattern.object.type === 'Identifier' ? pattern.object : null, rows)
    }
  }

  #member(rows: Rows, key: AnyNode, isComputed: boolean): Rows {
    const name =
      key.type === 'Identifier' && !isComputed ? key.name : key.type === 'Literal' ? String(key.value) : undefined
    if (isComputed) this.#visit(key)
    const ofArray = (row: Needs): Rows => (name === 'length' ? [] : [row])
    return rows.flatMap((row) => (name === undefined ? undefined : this.reader.member(row, name)) ?? ofArray(row))
  }

  #visit(node: AnyNode): Rows {
    const all = (): Rows => [...new Set(childrenOf(node).flatMap((child) => this.#visit(child)))]
    if (node.type === 'FunctionDeclaration' && node.id) this.#functions.set(node.id.name, node)
    if (isFunction(node)) return this.run(node, () => [])
    switch (node.type) {
      case 'ThisExpression':
      case 'Super':
        return [this.self]
      case 'Identifier':
        return this.#variables.get(node.name) ?? []
      case 'MemberExpression':
        return this.#member(this.#visitReceiver(node.object), node.property, node.computed)
      case 'CallExpression':
      case 'NewExpression':
        return this.#call(node.callee, node.arguments)
      case 'VariableDeclarator':
        if (node.id.type === 'Identifier' && node.init && isFunction(node.init))
          this.#functions.set(node.id.name, node.init)
        this.#bind(node.id, node.init ? this.#visit(node.init) : [])
        return []
      case 'AssignmentExpression': {
        const rows = this.#visit(node.right)
        this.#bind(node.left, rows)
        return rows
      }
      case 'ForOfStatement': {
        const rows = this.#visit(node.right)
        this.#bind(node.left.type === 'VariableDeclaration' ? (node.left.declarations[0]?.id ?? null) : node.left, rows)
        return this.#visit(node.body)
      }
      case 'ForInStatement':
        for (const row of this.#visit(node.right)) row.addAllColumns()
        return this.#visit(node.body)
      case 'ReturnStatement':
        this.#returned.push(...all())
        return []
      case 'ObjectExpression':
        return node.properties.flatMap((property) => {
          const rows = this.#visit(property)
          if (property.type !== 'SpreadElement') return rows
          for (const row of rows) row.addAllColumns()
          return []
        })
      case 'ConditionalExpression':
        this.#visit(node.test)
        return [node.consequent, node.alternate].flatMap((branch) => this.#visit(branch))
      case 'LogicalExpression': {
        const [left = [], right = []] = [node.left, node.right].map((side) => this.#visit(side))
        return node.operator === '&&' ? right : [...left, ...right]
      }
      case 'BinaryExpression':
      case 'UnaryExpression':
      case 'TemplateLiteral':
        for (const row of all()) if (node.type === 'TemplateLiteral') this.reader.member(row, 'toString')
        return []
    }
    return all()
  }

  /** Follows a function that is written in this one. `undefined` for anything else. */
  #runLocal(node: AnyNode, argument: (position: number) => Rows): Rows | undefined {
    if (isFunction(node)) return this.run(node, argument)
    const local = node.type === 'Identifier' && this.#functions.get(node.name)
    if (!local) return undefined
    this.#functions.delete(node.name)
    const result = this.run(local, argument)
    this.#functions.set(node.name, local)
    return result
  }

  /** What a library's function gives may be the rows that it was given. That matters only where more is read of it. */
  #visitReceiver(node: AnyNode): Rows {
    return node.type === 'CallExpression' ? this.#call(node.callee, node.arguments, true) : this.#visit(node)
  }

  #call(callee: AnyNode, args: readonly AnyNode[], isReceiver = false): Rows {
    const given = args.map((arg) => (isFunction(arg) ? [] : this.#visit(arg)))
    const local = this.#runLocal(callee, (i) => given[i] ?? [])
    if (local) return local
    const isMethod = callee.type === 'MemberExpression'
    const receivers = isMethod ? this.#visitReceiver(callee.object) : this.#visit(callee)
    const name = isMethod && !callee.computed && callee.property.type === 'Identifier' ? callee.property.name : ''
    const own = receivers.filter(({ entity }) => membersNamed(entity, name).length > 0 || entity.columns.has(name))
    const fromOwn = own.flatMap((row) => this.reader.member(row, name, given) ?? [])
    if (own.length > 0 && !(name in Array.prototype)) return fromOwn

    // A method of an array, or a library's function: its callbacks and the names that it is given are about these rows.
    const rows = [...receivers, ...given.flat()]
    for (const row of given.flat()) row.isHandedOn = true
    if (isMethod && callee.object.type === 'Identifier' && name in Array.prototype)
      this.#bind(callee.object, given.flat())
    for (const arg of args.flatMap((each) => (each.type === 'ArrayExpression' ? childrenOf(each) : each)))
      if (arg.type === 'Literal' && typeof arg.value === 'string') this.#member(rows, arg, true)
    const results = args.flatMap((callback) => this.#runLocal(callback, () => rows) ?? [])
    if (/^(map|flatMap|reduce)$/.test(name) && receivers.length > 0) return results
    const keepsRows =
      /^(filter|find|findLast|at|slice|sort|toSorted|reverse|toReversed|concat|flat|pop|shift|from)$/.test(name)
    return keepsRows || (isReceiver && !(name in Array.prototype && receivers.length > 0)) ? rows : []
  }
}

export function needsOf(entity: EntityModel, name: string, findEntities: EntityFinder): Needs {
  const needs = new Needs(entity)
  // A row in the result arrives with all its columns.
  for (const row of new Reader(findEntities).member(needs, name) ?? []) row.addAllColumns()
  return needs
}
