import type { OperationNode, RawNode } from 'kysely'
import { raw } from '../../engines/nodes.js'
import { rawTextOf, withInserted } from '../read/raw-text.js'

const AFTER_SELECT_LIST =
  /(?<!(?:\.|\bas|\bdistinct)\s*)\b(from|where|group\s+by|having|window|order\s+by|limit|offset|fetch|for)\b|;|$/i
/** Each of these makes text of a parameter without the plugin too. */
const MERGES_ROWS = /\b(union|intersect|except|select\s+distinct(?!\s+on\b))\b/i

/** The outline with spaces for all that stands inside parentheses. Those around the whole of it do not count. */
function topLevelOf(outline: string): string {
  let depth = 0
  const top = outline.replace(/[()]|[^()]+/g, (part) => {
    if (part === ')') depth--
    const shown = depth === 0 ? part : ' '.repeat(part.length)
    if (part === '(') depth++
    return shown
  })
  if (!/^\s*\(\s*\)\s*$/.test(top)) return top
  const [open, close] = [top.indexOf('('), top.indexOf(')')]
  return ' '.repeat(open + 1) + topLevelOf(outline.slice(open + 1, close))
}

/** Where each row of a raw SELECT or VALUES ends. Empty for any other statement. */
function rowEnds(outline: string): number[] {
  const top = topLevelOf(outline)
  if (MERGES_ROWS.test(top)) return []
  if (/^\s*values\s*\(\s*\)(\s*,\s*\(\s*\))*[\s;]*$/i.test(top))
    return [...top.matchAll(/\)/g)].map(({ index }) => index)
  const start = top.search(/\bselect\b/i)
  if (start < 0) return []
  const end = start + top.slice(start).search(AFTER_SELECT_LIST)
  // A comment may end the list.
  return [top.slice(0, end).trimEnd().length]
}

/** A raw SELECT or VALUES with more columns in its own text. `undefined` if it has no one list of columns. */
export function withRawColumns(query: RawNode, columns: readonly OperationNode[]): RawNode | undefined {
  const text = rawTextOf(query)
  const ends = rowEnds(text.outline)
  return ends.length > 0 ? withInserted(text, ends, raw([...columns.map(() => ', '), ' '], ...columns)) : undefined
}
