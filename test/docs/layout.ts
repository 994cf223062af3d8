const WIDTH = 110
const CLAUSE = /^(from|where|group by|order by|limit|set|returning|(left|inner|cross) join) /

/** Breaks a statement into lines, at its clauses and subqueries. Only spaces outside quotes change. */
export function layOutSql(sql) {
  const lines = ['']
  // For each open parenthesis, whether it holds a subquery.
  const open = []
  for (const { 0: word, index } of sql.matchAll(/(?:'[^']*'|"[^"]*"|[^ '"])+/g)) {
    const indent = '    '.repeat(open.filter(Boolean).length)
    const line = lines.at(-1)
    if (!line) lines[0] = word
    else if (word.endsWith('(select')) lines.push(`${indent}    ${word}`)
    else if (open.at(-1) !== false && CLAUSE.test(sql.slice(index))) lines.push(indent + word)
    else if (line.length + word.length >= WIDTH) lines.push(`${indent}  ${word}`)
    else lines[lines.length - 1] = `${line} ${word}`

    for (const [token] of word.matchAll(/'[^']*'|"[^"]*"|\(select$|[()]/g)) {
      if (token === ')') open.pop()
      else if (token.startsWith('(')) open.push(token === '(select')
    }
  }
  return lines.join('\n')
}

/** Indented JSON, in which an object without nested values takes one line. */
export function layOutJson(value) {
  return JSON.stringify(value, null, 2).replace(/\{\n(?: *"\w+": [^[{\n].*\n)+ *\}/g, (flat) =>
    flat.replace(/\n */g, ' '),
  )
}
