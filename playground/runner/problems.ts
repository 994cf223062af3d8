import { TranslationError } from 'kysely-computed'
import type { Problem, Span } from '../messages.js'
import { type Script, SourceError } from './script.js'

/** One error lists every faulty definition, and has their places only in its message. */
const NEXT_REFUSAL = /\n\n(?:(?:One|\d+) more definitions? (?:is|are) faulty:\n\n)?(?=\S.*: .* \[[a-z-]+\]$)/m
const SUBJECT = /^([^.:]+)(?:\.([^:]+))?:/
const LAST_REACHED = /^Reached through .*?([\w$]+)\W*$/m
const EXCERPT = /^ {4}(.*)\n {4}( *)(\^+)$/m

export function problemsOf(error: unknown, script?: Script): Problem[] {
  if (error instanceof SourceError) return [{ message: error.message, span: error.span }]
  if (!(error instanceof TranslationError && script))
    return [{ message: error instanceof Error ? error.message : `The code threw ${String(error)}` }]
  return error.message.split(NEXT_REFUSAL).map((message) => ({
    message,
    span: locate(message, script),
    hint: message.replace(EXCERPT, '').replace(/\n{3,}/, '\n\n'),
  }))
}

function locate(message: string, script: Script): Span | undefined {
  const { code } = script
  const [, entity = '', property] = SUBJECT.exec(message) ?? []
  const find = (before: string, name: string, after: string, from = 0): number | undefined => {
    const pattern = new RegExp(`(?<=${before})${name.replace(/[^\w]/g, '\\$&')}(?=${after})`, 'g')
    pattern.lastIndex = from
    return pattern.exec(code)?.index
  }
  const spanAt = (start: number, length: number): Span => script.spanOf({ start, end: start + length })

  const [, line, indent = '', carets = ''] = EXCERPT.exec(message) ?? []
  if (line && code.includes(line)) {
    // Another getter may have the same line, so the search starts at this one's definition.
    const member = LAST_REACHED.exec(message)?.[1] ?? property ?? ''
    const definition = find('^|[^\\w$.]', member, '\\s*[(:=]', find('class\\s+', entity, '\\b')) ?? 0
    const near = code.indexOf(line, code.lastIndexOf('\n', definition))
    return spanAt((near < 0 ? code.indexOf(line) : near) + indent.length, carets.length)
  }

  const declaration = find('(?:entity|contract\\(\\))\\(\\s*[\'"]?', entity, '\\b')
  if (declaration === undefined) return undefined
  const entry = property && find('\\b', property, '\\s*:', declaration)
  return entry ? spanAt(entry, property.length) : spanAt(declaration, entity.length)
}
