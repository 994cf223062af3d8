/** Upper bounds on what SQL takes of SQLite's limits, for builds that cannot be asked at start-up. */
export interface Nesting {
  /** Of its expression tree. */
  readonly height: number
  /** SQLite counts a subquery's height once more for each query around it. */
  readonly again: number
  /** The symbols that the parser holds at once. */
  readonly stack: number
  /** Of its longest function call. */
  readonly args: number
}

/** What stands between parentheses, or between CASE and END. */
interface Group {
  readonly kind: 'case' | 'call' | 'list'
  readonly items: Item[]
}
type Item = string | Group

const TOKEN = /'(?:[^']|'')*'|"(?:[^"]|"")*"|[\d.]+(?:e[+-]?\d+)?|\w+|\|\||[<>!=]+|\S/gi
/** Loosest first. */
const OPERATORS = [
  /^or$/,
  /^and$/,
  /^not$/,
  /^([<>!=]+|is|in|like|glob|between)$/,
  /^[+-]$/,
  /^[*/%]$/,
  /^\|\|$/,
  /^collate$/,
]
/** The words that start a part of a group, with the symbols that the parser then holds for the group. */
const CLAUSES = new Map(
  Object.entries({ when: 4, else: 4, select: 5, with: 6, where: 6, having: 8, from: 11, on: 12, by: 11, set: 8 }),
).set('then', 6)
const NO_FUNCTION = /^(\W.*|in|values|and|or|not|as|exists|when|then|else|select|from|where|on|by)$/s
/** A qualified column. */
const LEAF: Nesting = { height: 2, again: 0, stack: 3, args: 0 }

const startsPart = (token: string): boolean => token === ',' || CLAUSES.has(token)

function grouped(sql: string): Group {
  const root: Group = { kind: 'list', items: [] }
  const open = [root]
  for (const token of sql.toLowerCase().match(TOKEN) ?? []) {
    const { items } = open.at(-1) ?? root
    if (token === ')' || token === 'end') open.pop()
    else if (token === '(' || token === 'case') {
      const before = items.at(-1)
      const isCall = typeof before === 'string' && !NO_FUNCTION.test(before)
      const group: Group = { kind: token === 'case' ? token : isCall ? 'call' : 'list', items: [] }
      items.push(group)
      open.push(group)
    } else items.push(token)
  }
  return root
}

function splitAt(items: readonly Item[], isSeparator: (token: string) => boolean): { by: string; items: Item[] }[] {
  const parts = [{ by: '', items: [] as Item[] }]
  for (const item of items) {
    if (typeof item === 'string' && isSeparator(item)) parts.push({ by: item, items: [] })
    else parts.at(-1)?.items.push(item)
  }
  return parts
}

function greatest(parts: readonly Nesting[]): Nesting {
  const of = (key: keyof Nesting): number => parts.reduce((most, part) => Math.max(most, part[key]), LEAF[key])
  return { height: of('height'), again: of('again'), stack: of('stack'), args: of('args') }
}

const deeper = (inner: Nesting, height: number, stack: number): Nesting => ({
  ...inner,
  height: inner.height + height,
  stack: inner.stack + stack,
})

function ofExpression(items: readonly Item[], level = 0): Nesting {
  const operator = OPERATORS[level]
  if (!operator || items.length < 2)
    return greatest(items.flatMap((item) => (typeof item === 'string' ? [] : ofGroup(item))))
  const operands = splitAt(items, (token) => operator.test(token))
  // Operators group to the left, so the first operands lie deepest in the tree, and the others in the parser.
  return greatest(
    operands.map((operand, i) =>
      deeper(ofExpression(operand.items, level + 1), operands.length - Math.max(i, 1), i === 0 ? 0 : 2),
    ),
  )
}

function ofGroup({ kind, items }: Group): Nesting {
  const parts = splitAt(items, startsPart)
  const isQuery = items[0] === 'select' || items[0] === 'with'
  const unions = items.includes('union') ? 2 : 0
  let held = kind === 'list' ? 1 : 3
  const inner = parts.map(({ by, items: part }) => {
    held = CLAUSES.get(by) ?? held
    const nesting = deeper(ofExpression(part), 0, held + unions + (by === ',' && !isQuery ? 2 : 0))
    return isQuery ? { ...nesting, again: nesting.again + nesting.height } : nesting
  })
  const all = deeper(greatest(inner), kind !== 'list' || isQuery ? 1 : 0, 0)
  return kind === 'call' ? { ...all, args: Math.max(all.args, parts.length) } : all
}

export function nestingOf(sql: string): Nesting {
  // A statement is not inside an expression, as a subquery is.
  return greatest(
    splitAt(grouped(sql).items, startsPart).map(({ by, items }) =>
      deeper(ofExpression(items), 0, CLAUSES.get(by) ?? (by ? 11 : 0)),
    ),
  )
}
