import fc from 'fast-check'

// The source of getters that give arrays, objects and rows, over the model of events.

const SCALARS = {
  event: {
    number: ['$.id', '$.rating ?? 0', '$.venueId ?? 0', '$.tickets.length', '$.venue?.id ?? -1'],
    text: ['$.title', "$.venue?.name ?? ''"],
    test: ['$.isOpen', '$.id > 2', '$.venue !== null', '$.rating === null'],
    other: ['$.startsAt', '$.rating', '$.venue', '$.venue?.city', '$.venue.name', '$'],
  },
  ticket: {
    number: [
      '$.id',
      '$.cents',
      '$.weight',
      '$.cents % 200',
      '$.scans.length',
      '$.soldAt?.getTime() ?? 0',
      '$.event.id',
    ],
    text: ['$.label', "$.seat ?? ''"],
    test: ['$.isPaid', '$.cents > 300', '$.seat !== null', '$.scans.some((any) => any.gate === "a")'],
    other: ['$.soldAt', '$.seat', '$.seat.length', '$.weight / $.cents', '$.event.venue', '$'],
  },
  note: { number: ['$.id', '$.text.length'], text: ['$.text'], test: ["$.text > 'a'", '$.id % 2 === 0'], other: ['$'] },
  scan: { number: ['$.id', '$.at.getTime()'], text: ['$.gate'], test: ["$.gate !== ''"], other: ['$.at', '$'] },
}
/** Each with the kind of its rows, and whether they have an order. */
const RELATIONS = {
  event: [
    ['tickets', 'ticket', false],
    ['ranked', 'ticket', true],
    ['notes', 'note', true],
  ],
  ticket: [
    ['scans', 'scan', true],
    ['event.notes', 'note', true],
  ],
  note: [],
  scan: [],
}
const KEYS = ['a', 'b_c', 'D', '"say \\"hi\\""', '"back\\\\slash"', '"?"', '7']

/** Draws from a list of numbers, which fast-check shrinks towards the first choices. */
class Writer {
  #next = 0
  #names = 0

  constructor(readonly choices: number[]) {}

  pick(options) {
    const option = options[(this.choices[this.#next++] ?? 0) % options.length]
    return typeof option === 'function' ? option() : option
  }

  /** `scope` has the variables in sight, the innermost last. */
  scalar(type, scope) {
    const { name, kind } = this.pick([scope.at(-1), scope.at(-1), ...scope])
    return `(${this.pick(SCALARS[kind][type]).replaceAll('$', name)})`
  }

  callback(kind, scope, body) {
    const name = `${kind[0]}${this.#names++}`
    return `(${name}) => (${body([...scope, { name, kind }])})`
  }

  comparator(kind) {
    const key = () => {
      const [a, b] = this.pick([
        ['a', 'b'],
        ['b', 'a'],
      ])
      const type = this.pick(['number', 'number', 'text', 'test'])
      const [x, y] = ((template) => [a, b].map((name) => `(${template.replaceAll('$', name)})`))(
        this.pick(SCALARS[kind][type]),
      )
      return type === 'text' ? `(${x} < ${y} ? -1 : ${x} > ${y} ? 1 : 0)` : `Number(${x}) - Number(${y})`
    }
    return `(a, b) => ${this.pick([key, () => `${key()} || ${key()}`])}`
  }

  rows(scope, depth) {
    const owner = this.pick(scope.filter(({ kind }) => RELATIONS[kind].length > 0).toReversed())
    const [path, first, hasOrder] = this.pick(RELATIONS[owner.kind])
    let rows = { source: `${owner.name}.${path}`, kind: first, hasOrder }
    for (let steps = this.pick([0, 1, 1, 2, 3]); steps > 0; steps--) {
      const { source, kind } = rows
      const then = (call, more = {}) => ({ ...rows, source: `${source}${call}`, ...more })
      rows = this.pick([
        () => then(`.filter(${this.callback(kind, scope, (inner) => this.scalar('test', inner))})`),
        () => then(`.toSorted(${this.comparator(kind)})`, { hasOrder: true }),
        () => (rows.hasOrder ? then(`.slice(${this.pick(['0, 2', '1', '1, 3', '-2', '0, -1', '-3, 2'])})`) : rows),
        () => then('.toReversed()'),
        () => (kind === 'ticket' ? then('.flatMap((owner) => owner.scans)', { kind: 'scan' }) : rows),
        () => {
          const other = depth > 0 && this.rows(scope, 0)
          return other?.kind === kind
            ? then(`.concat(${other.source})`, { hasOrder: rows.hasOrder && other.hasOrder })
            : rows
        },
      ])
    }
    return rows
  }

  value(scope, depth) {
    const leaf = () => this.scalar(this.pick(['number', 'text', 'test', 'other']), scope)
    if (depth === 0) return leaf()
    const inner = () => this.value(scope, depth - 1)
    const over = (write) => () => {
      const rows = this.rows(scope, depth - 1)
      const each = (body) => this.callback(rows.kind, scope, body)
      const mapped = (type) => `${rows.source}.map(${each((within) => this.scalar(type, within))})`
      return write(rows, each, mapped)
    }
    const mapping = over(({ source }, each) => `${source}.map(${each((within) => this.value(within, depth - 1))})`)
    return this.pick([
      leaf,
      mapping,
      mapping,
      over(({ source }) => source),
      () => `({ ${this.pick(KEYS)}: ${inner()}, ${this.pick(KEYS)}: ${inner()} })`,
      () => `({ a: ${leaf()}, ...(${this.scalar('test', scope)} && { ${this.pick(KEYS)}: ${inner()} }) })`,
      () => `[${inner()}, ${leaf()}]`,
      () => `[${this.scalar('test', scope)} ? ${inner()} : ${inner()}]`,
      over((_, __, mapped) => `[...new Set(${mapped(this.pick(['number', 'text', 'test']))})]`),
      over((_, __, mapped) => `[new Set(${mapped('text')}).size, ${mapped('number')}.includes(1)]`),
      over((_, __, mapped) => `[${leaf()}, ...${mapped('text')}]`),
      over(({ source, hasOrder }) => (hasOrder ? `${source}.at(${this.pick([0, 1, -1])})` : `${source}.length`)),
      over(({ source, kind }) => {
        const [template, operator] = [this.pick(SCALARS[kind].number), this.pick(['<', '>', '<=', '>='])]
        const [x, best] = ['x', 'best'].map((name) => `(${template.replaceAll('$', name)})`)
        return `${source}.reduce((best, x) => (!best || ${x} ${operator} ${best} ? x : best), null)`
      }),
      over(({ source, kind }) => {
        const name = `each${this.#names++}`
        const within = [...scope, { name, kind }]
        const body = `if (${this.scalar('test', within)}) list.push(${this.value(within, depth - 1)}); else count++`
        return `(() => { const list = []; let count = 0; for (const ${name} of ${source}) { ${body} } return { list, count } })()`
      }),
    ])
  }
}

export const shapeSource = fc
  .array(fc.nat(839), { minLength: 60, maxLength: 60 })
  .map((choices) => `(e) => [${new Writer(choices).value([{ name: 'e', kind: 'event' }], 3)}]`)
