import { ENGINES, type Problem, type Table } from '../messages.js'

/** Strings become text nodes, so nothing from the sandbox is ever read as HTML. */
function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const created = Object.assign(document.createElement(tag), { className })
  created.append(...children)
  return created
}

export const byId = <Type extends HTMLElement>(id: string): Type => document.getElementById(id) as Type

export function clearOutput(): void {
  for (const id of ['problems', 'tables', ...ENGINES]) byId(id).replaceChildren()
}

export function showSql(engine: string, sql: string, parameters: string): void {
  const known = ENGINES.find((name) => name === engine)
  if (known) byId(known).replaceChildren(sql, parameters && element('span', 'note', `\n-- parameters: ${parameters}`))
}

export function showProblem({ message, engines }: Problem): void {
  byId('problems').append(element('pre', 'problem', engines ? `On ${engines.join(' and ')}:\n` : '', message))
}

/** The newest is on top. */
export function showTable({ title, note, columns, rows }: Table): void {
  const head = element('tr', '', ...columns.map((name) => element('th', '', name)))
  const body = rows.map(({ cells, differs }) =>
    element('tr', differs ? 'differs' : '', ...cells.map((cell) => element('td', '', cell))),
  )
  const table = element('table', '', element('thead', '', head), element('tbody', '', ...body))
  const heading = element('h2', '', title, ' ', element('span', 'note', note))
  byId('tables').prepend(element('section', '', heading, element('div', 'scrolls', table)))
}
