import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping'
import { type AnyNode, getLineInfo, type ImportDeclaration, type Pattern, parse } from 'acorn'
import { transform } from 'sucrase'
import type { Span } from '../messages.js'

/** A mistake at a known place in the editor's text. */
export class SourceError extends Error {
  constructor(
    message: string,
    readonly span: Span,
  ) {
    super(message)
  }
}

/** The editor's TypeScript as JavaScript, and the way back. */
export class Script {
  readonly source: string
  /** It keeps the lines of the source, but not the columns. */
  readonly code: string
  readonly statements: readonly AnyNode[]
  readonly #map: TraceMap

  constructor(source: string) {
    this.source = source
    const { code, sourceMap } = parsing(
      () =>
        transform(source, {
          transforms: ['typescript'],
          disableESTransforms: true,
          filePath: 'playground.ts',
          sourceMapOptions: { compiledFilename: 'playground.js' },
        }),
      (offset) => offset,
    )
    this.code = code
    this.#map = new TraceMap(JSON.stringify(sourceMap))
    this.statements = parsing(
      () => parse(code, { ecmaVersion: 'latest', sourceType: 'module' }).body,
      (offset) => this.#inSource(offset),
    )
  }

  get imports(): ImportDeclaration[] {
    return this.statements.filter((statement) => statement.type === 'ImportDeclaration')
  }

  get topLevelNames(): string[] {
    return this.statements.flatMap(declaredBy)
  }

  /** Where a piece of `code` was typed. */
  spanOf({ start, end }: { start: number; end: number }): Span {
    return { from: this.#inSource(start), to: this.#inSource(end - 1) + 1 }
  }

  #inSource(offset: number): number {
    const position = getLineInfo(this.code, offset)
    const tokenAt = (column: number) => originalPositionFor(this.#map, { line: position.line, column }).column
    // The map knows only where tokens start.
    const token = tokenAt(position.column)
    let within = 0
    while (within < position.column && tokenAt(position.column - within - 1) === token) within++
    const lines = this.source.split('\n').slice(0, position.line - 1)
    return lines.reduce((sum, line) => sum + line.length + 1, 0) + (token ?? 0) + within
  }
}

/** Both parsers give an offset, and add a line and column to the message. */
function parsing<T>(read: () => T, inSource: (offset: number) => number): T {
  try {
    return read()
  } catch (error) {
    if (!(error instanceof Error && 'pos' in error)) throw error
    const from = inSource(Number(error.pos))
    const reason = error.message.replace(/^Error transforming \S+ | \(\d+:\d+\)$/g, '')
    throw new SourceError(`Syntax error: ${reason}`, { from, to: from + 1 })
  }
}

function declaredBy(node: AnyNode): string[] {
  switch (node.type) {
    case 'ImportDeclaration':
      return node.specifiers.map(({ local }) => local.name)
    case 'ExportNamedDeclaration':
      return node.declaration ? declaredBy(node.declaration) : []
    case 'VariableDeclaration':
      return node.declarations.flatMap(({ id }) => boundBy(id))
    case 'FunctionDeclaration':
    case 'ClassDeclaration':
      return boundBy(node.id)
    default:
      return []
  }
}

function boundBy(pattern: Pattern | null | undefined): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name]
    case 'ObjectPattern':
      return pattern.properties.flatMap((each) => boundBy(each.type === 'Property' ? each.value : each))
    case 'ArrayPattern':
      return pattern.elements.flatMap(boundBy)
    case 'RestElement':
      return boundBy(pattern.argument)
    case 'AssignmentPattern':
      return boundBy(pattern.left)
    default:
      return []
  }
}
