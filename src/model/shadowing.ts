import { type ClassExpression, parseExpressionAt } from 'acorn'

/**
 * Whether a class that `prototype` stands for gives its instances a field of this name, which would hide the getter.
 * Constructors may need arguments, so the answer comes from the source.
 */
export function declaresField(prototype: object, name: string): boolean {
  const escaped = name.replace(/[^\w]/g, '\\$&')
  // Compilers for older targets write a field as a call: __publicField(this, "label").
  const compiledField = new RegExp(`(?:[dD]efine_?[pP]roperty|Field|\\b[\\w$]{1,2})\\)?\\(this,\\s*["']${escaped}["']`)
  const perhapsField = new RegExp(`[\\s;{}"']${escaped}["']?\\s*[;=}\\n]`)

  for (let home = prototype; home && home !== Object.prototype; home = Object.getPrototypeOf(home)) {
    const source = Function.prototype.toString.call(home.constructor)
    if (compiledField.test(source) || (perhapsField.test(source) && fieldNames(source).includes(name))) return true
  }
  return false
}

function fieldNames(source: string): unknown[] {
  if (!source.startsWith('class')) return []
  const options = { ecmaVersion: 'latest', checkPrivateFields: false, allowImportExportEverywhere: true } as const
  const { body } = parseExpressionAt(source, 0, options) as ClassExpression
  return body.body.flatMap((member) => {
    if (member.type !== 'PropertyDefinition' || member.static) return []
    return member.key.type === 'Identifier' ? member.key.name : member.key.type === 'Literal' && member.key.value
  })
}
