import type { OperationNode, RawNode } from 'kysely'
import { is, raw } from '../../engines/nodes.js'
import { expansionMark } from '../marks.js'

/** Stands in a raw text for each node in it. */
export const HOLE = '\0'

const QUOTED_OR_COMMENT = /\be'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|(\$\w*\$).*?\1|--[^\n]*|\/\*.*?\*\//gis

/** A raw template and those nested in it, as one text. */
export interface RawText {
  readonly text: string
  /** As long as the text, with `_` for what is quoted and spaces for comments, so that only the syntax is left. */
  readonly outline: string
  /** By the positions of their holes. */
  readonly nodes: ReadonlyMap<number, OperationNode>
}

export function rawTextOf(root: RawNode): RawText {
  const nodes = new Map<number, OperationNode>()
  let text = ''
  const append = ({ sqlFragments, parameters }: RawNode): void => {
    for (const [i, fragment] of sqlFragments.entries()) {
      text += fragment
      const node = parameters[i]
      if (is(node, 'RawNode') && !expansionMark(node)) append(node)
      else if (node) {
        nodes.set(text.length, node)
        text += HOLE
      }
    }
  }
  append(root)
  const outline = text.replace(QUOTED_OR_COMMENT, (part) => (/^[-/]/.test(part) ? ' ' : '_').repeat(part.length))
  return { text, outline, nodes }
}

/** The text as a node again, with `added` put in before each of the positions. */
export function withInserted({ text, nodes }: RawText, positions: readonly number[], added: OperationNode): RawNode {
  const cuts = [
    ...positions.map((at) => ({ at, node: added, width: 0 })),
    ...[...nodes].map(([at, node]) => ({ at, node, width: 1 })),
  ]
  const fragments: string[] = []
  let start = 0
  for (const { at, width } of cuts.sort((a, b) => a.at - b.at || a.width - b.width)) {
    fragments.push(text.slice(start, at))
    start = at + width
  }
  return { ...raw([...fragments, text.slice(start)]), parameters: cuts.map(({ node }) => node) }
}
