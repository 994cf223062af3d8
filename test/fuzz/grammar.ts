import fc from 'fast-check'
import { form, pick } from './forms.js'

// Source text of well-typed getters over the sample table. `«K…»` marks a value that the oracle inspects with check K,
// to leave out rows that run into a documented difference between JavaScript and the engines.

export const TEXTS = [
  '',
  'a',
  'A',
  'a ',
  ' b\t',
  'ab',
  'aXa',
  'ß',
  'É',
  "it's",
  '\\',
  '%',
  '_',
  '?',
  '$1',
  '😀',
  'a😀b',
  'null',
  '0',
]
const textLiteral = pick(...TEXTS.map((text) => JSON.stringify(text)))

const separator = pick('" "', '"a"', '"X"', '"aa"', '"\\\\"', '"😀"')
const replaced = pick('/\\s+/g', '/[^a-z0-9]+/g', '/^a|a$/g', '/a/i', '/[^a]/gu', '/\\W+$/', '/[ß%_]b?/g')
const tested = pick('/^[a-z]+$/i', '/\\s/', '/^.{2}$/u', '/(a|b)+X/', '/^[^a]*a$/', '/\\\\|\\?/', '/^$/')

const grammar = fc.letrec((tie) => {
  const [text, number, boolean, date, any, row, rows] = ['text', 'number', 'boolean', 'date', 'any', 'row', 'rows'].map(
    tie,
  )
  const [maybeText, maybeNumber, position] = ['maybeText', 'maybeNumber', 'position'].map(tie)
  const [numeral, day, texts, numbers] = ['numeral', 'day', 'texts', 'numbers'].map(tie)
  const nested = (leaf, ...options) =>
    fc.oneof(
      { maxDepth: 4, depthSize: 'medium', depthIdentifier: 'getter', withCrossShrink: true },
      { weight: Math.ceil(options.length / 3), arbitrary: leaf },
      ...options,
    )
  const control = (type, maybe, step) => [
    form`(${any} ? ${type} : ${type})`,
    form`(${maybe} ?? ${type})`,
    form`(${maybe} || ${type})`,
    form`(${type} && ${type})`,
    form`((v, w = ${type}) => ${any} ? v : w)(${type}, ${pick('undefined', 'void 0')})`,
    form`(() => { let v = ${type}; if (${any}) { v = ${type}; if (${any}) return v } else if (${any}) throw 1; return v })()`,
    form`(() => { let v = ${type}; if (${any}) v = ${step}; if (${any}) v = ${step}; else if (${any}) v = ${step}; return v })()`,
    form`(() => { var v = ${type}; switch (${maybeNumber}) { case 0: case null: return ${type}; case 1: v = ${type}; case 2: if (${any}) break; default: v = ${type} } return v })()`,
  ]
  // `e` is a related row inside a callback, and the row itself outside.
  const field = (...names) => form`${pick('r', 'r', 'e')}.${pick(...names)}`

  return {
    row: pick('r.parent', 'e.parent', 'r.parent?.parent'),
    rows: nested(pick('r.children', 'e.children'), form`${rows}.filter((e) => ${any})`),
    numeral: nested(
      field('price', 'big'),
      form`(${field('cost')} ?? ${fc.oneof(numeral, pick('"1.5"'))})`,
      form`(${any} ? ${numeral} : ${numeral})`,
    ),
    day: fc.oneof(field('day'), form`(${field('due')} ?? ${field('day')})`),
    // `t` and `n` are elements inside a callback.
    texts: nested(
      fc.oneof(
        field('tags'),
        pick('r.parent.tags', 'r.doc.lines[0].tags', '(r.doc?.lines ?? []).map((l) => l?.sku)'),
        form`${field('s', 't', 'ns')}.split(${separator})${pick('', '', '.slice(1)', '.slice(0, -1)')}`,
      ),
      form`${texts}.filter((t) => ${fc.oneof(pick('t', 't !== "a"', 't.length > 1'), form`t !== ${maybeText}`)})`,
      form`${texts}.map((t) => ${fc.oneof(pick('t?.toUpperCase()', 't ?? r.s'), form`t + ${text}`)})`,
    ),
    numbers: nested(
      fc.oneof(field('scores'), pick('r.doc.someKey.zips', 'r.doc.lines.map((l) => l.qty)')),
      form`${numbers}.filter((n) => n ${pick('>', '<=', '!==')} ${maybeNumber})`,
    ),
    position: fc.oneof(pick('0', '1', '2', '-1', '-2', '5', 'undefined'), maybeNumber),
    maybeText: nested(
      field('ns', 's'),
      text,
      form`«T${text}.at(${position})»`,
      form`«T${text}[${number}]»`,
      form`${row}?.${pick('s', 'ns', 'label')}`,
      fc.oneof(
        form`LABELS[${maybeText}]`,
        form`lazyLabel(${field('s', 'ns')})`,
        form`Object.${pick('keys', 'values')}(LABELS).find((t) => t.startsWith(${field('s', 't')}))`,
        form`(([, second]) => second)(${field('s', 't')}.split(${separator}))`,
      ),
      field(
        'parentUid',
        'cost',
        'due',
        'doc?.en',
        'doc.en',
        'doc?.someKey?.city',
        'doc?.lines?.[1]?.sku',
        'parent?.doc?.en',
        'parent?.price',
        'parent?.big',
        'parent?.day',
      ),
      fc.oneof(
        form`${texts}${pick('[0]', '[1]', '.at(-1)', '.find(Boolean)', '.findLast((t) => t.length === 1)')}`,
        form`${field('tags')}${fc.oneof(form`[${number}]`, form`.at(${position})`)}`,
      ),
      fc.oneof(
        form`${text}.split(${separator})${pick('[0]', '[1]', '.pop()')}`,
        form`r.ranked${fc.oneof(pick('[0]', '.at(-1)', '[1]'), form`.${pick('find', 'findLast')}((e) => ${field('b', 'ns', 'ni', 'nb')})`)}?.${pick('s', 'ns', 'parent?.t')}`,
        form`({ ...LABELS, ...(!${any} && { a: ${text} }) }).a`,
      ),
      form`${maybeText}?.trim()`,
      form`(${any} ? ${maybeText} : null)`,
    ),
    maybeNumber: nested(
      field('ni', 'nx'),
      number,
      form`${maybeText}?.length`,
      form`${row}?.${pick('i', 'nx', 'children.length')}`,
      form`[3, 0.5, 0][${number}]`,
      field('doc?.count', 'doc?.lines?.length', 'scores?.length', 'doc?.lines?.find((l) => l?.sku)?.qty'),
    ),
    any: fc.oneof(boolean, boolean, maybeText, maybeNumber, field('nb', 'nd', 'any', 'doc?.on', 'doc', 'secs'), row),
    date: nested(
      fc.oneof(
        field('d', 'ms', 'plain'),
        field('d', 'ms', 'plain'),
        pick('(r.parent?.ms ?? CUTOFF)', '(r.parent?.secs ?? r.d)'),
      ),
      form`new Date(${day})`,
      form`(${field('secs')} ?? ${date})`,
      form`(${field('nd')} ?? ${date})`,
      form`(${any} ? ${date} : CUTOFF)`,
      field('nd'),
    ),
    text: nested(
      fc.oneof(
        field('s', 't', 'label'),
        field('s', 't', 'label'),
        textLiteral,
        field('uid', 'status', 'price', 'big', 'day'),
      ),
      form`${fc.oneof(texts, numbers)}.join(${fc.oneof(pick(''), text)})`,
      ...control(text, maybeText, form`v + ${maybeText}`),
      form`(${text} + ${maybeText})`,
      form`(${maybeNumber} + ${text})`,
      form`\`<\${${maybeNumber}}\${${boolean}}\${${maybeText}}>\``,
      form`${maybeText}.${pick('trim', 'trimStart', 'trimEnd', 'toUpperCase', 'toLowerCase', 'toString')}()`,
      form`«T${text}.${pick('slice', 'substring')}(${position}, ${position})»`,
      form`«T${text}.${pick('slice', 'substring', 'charAt')}(${position})»`,
      form`${text}.replace(${text}, () => ${text})`,
      form`${text}.${pick('replace', 'replaceAll')}(${pick('"a"', '" "', '"%"', '"😀"', '"\\\\"')}, ${pick('""', '"$&$&"', '"$$"', '"\\\\1"')})`,
      form`«T${text}.${pick('padStart', 'padEnd')}(Math.min(${number}, 9), ${fc.oneof(text, pick('undefined'))})»`,
      form`${text}.replace(${replaced}, ${pick('""', '"-"', '"é"')})`,
      form`${text}.repeat(Math.min(${number}, 3))`,
      form`${text}.concat(${maybeText}, ${boolean})`,
      form`String(${maybeNumber})`,
      form`(${number}).toFixed(${pick('', '1', '2', '5')})`,
      form`${date}.toISOString()`,
      form`[${maybeText}, ${maybeNumber}, ${any} && ${text}].filter(Boolean).join(${textLiteral})`,
      fc.oneof(
        form`[${maybeText}, ${maybeNumber}].join()`,
        form`[...(${any} ? [${text}] : []), 1].concat(${maybeNumber}).join()`,
        form`(() => { const parts = []; for (const [key, label] of Object.entries(LABELS)) { if (key === ${field('s', 'ns')}) break; if (${field('b', 'nb')}) parts.push(label) } return parts.join() })()`,
      ),
    ),
    number: nested(
      fc.oneof(field('i', 'j', 'x', 'y'), pick('0', '1', '2', '(-3)', '0.5', '0.1', '100')),
      ...control(number, maybeNumber, form`«N(v ${pick('+', '-', '*')} ${maybeNumber})»`),
      form`«N(${maybeNumber} ${pick('+', '-', '*')} ${maybeNumber})»`,
      form`«N(${number} ${pick('+', '-', '*', '%')} ${number})»`,
      form`«N(${maybeNumber} / «Z${maybeNumber}»)»`,
      form`«N(«I«Z${number}»» ** «C${number}»)»`,
      form`(${pick('-', '+')}(${maybeNumber}))`,
      form`Math.${pick('abs', 'floor', 'ceil', 'round', 'trunc', 'sign', 'sqrt')}(${maybeNumber})`,
      form`Math.${pick('min', 'max')}(${maybeNumber}, ${number})`,
      form`Number(${boolean})`,
      form`«N${pick('Number', 'parseFloat', 'parseInt', '+', '1 *')}(${numeral})»`,
      fc.oneof(
        form`${fc.oneof(texts, numbers)}.length`,
        form`«N${numbers}.reduce((sum, n) => sum + «I(n)», 0)»`,
        form`(${numbers}${pick('[0]', '.at(-2)')} ?? 0)`,
      ),
      form`${maybeText}.length`,
      // Without a parent, both operands are constants.
      form`«N((r.parent?.i ?? ${pick('1', '0.1', '2e9', '(-7)')}) ${pick('/', '*', '%', '-')} (r.parent?.j || ${pick('3', '0.7', '2e9')}))»`,
      fc.oneof(
        form`${text}.${pick('indexOf', 'lastIndexOf')}(${text})`,
        form`${fc.oneof(field('tags'), form`['a', ${maybeText}]`)}.indexOf(${maybeText})`,
        form`Number((${number}).toFixed(2))`,
        form`${fc.oneof(field('tags'), pick('[r.s, r.t]'))}.findIndex((t) => t === ${field('s', 'ns')})`,
      ),
      form`${date}.${pick('getTime', ...['FullYear', 'Month', 'Date', 'Day', 'Hours', 'Minutes', 'Seconds', 'Milliseconds'].map((part) => `getUTC${part}`))}()`,
      form`${rows}.length`,
      form`«N${rows}.reduce((sum, e) => sum + «I${maybeNumber}», «I${number}»)»`,
      form`Math.${pick('min', 'max')}(...${rows}.map((e) => ${maybeNumber}))`,
    ),
    boolean: nested(
      fc.oneof(field('b'), pick('true', 'false')),
      ...control(boolean, field('nb'), form`v ${pick('&&', '||', '!==')} ${boolean}`),
      form`(!${any})`,
      form`Boolean(${any})`,
      form`(${maybeNumber} ${pick('<', '<=', '>', '>=', '===', '!==')} ${maybeNumber})`,
      form`(${field('i', 'ni', 'x')} ${pick('<', '<=', '>', '>=', '===', '!==')} ${pick('0', '1', '2')})`,
      form`(${text} ${pick('<', '<=', '>', '>=')} ${text})`,
      form`(${maybeText} ${pick('===', '!==')} ${maybeText})`,
      form`(${any} ${pick('== null', '!= null', '=== null', '!== undefined')})`,
      form`(${boolean} === ${fc.oneof(boolean, field('nb'))})`,
      form`(${date} ${pick('<', '>=')} ${date})`,
      form`${text}.${pick('includes', 'startsWith', 'endsWith')}(${maybeText})`,
      form`[${text}, ${maybeText}, "a"].includes(${maybeText})`,
      form`(${field('price')} ${pick('<', '>=')} ${fc.oneof(number, numeral)})`,
      form`${texts}.includes(${maybeText})`,
      form`${texts}.${pick('some', 'every')}((t) => ${fc.oneof(form`t.startsWith(${text})`, form`t === ${maybeText}`)})`,
      fc.oneof(
        form`${tested}.test(${maybeText})`,
        form`(${maybeText} in LABELS)`,
        form`(${fc.oneof(date, maybeText, row)} instanceof Date)`,
        form`Array.isArray(${fc.oneof(field('scores'), maybeText)})`,
      ),
      form`KNOWN.has(${fc.oneof(maybeText, maybeNumber)})`,
      form`«R${rows}».${pick('some', 'every')}((e) => ${any})`,
      form`${rows}.map((e) => ${maybeText}).includes(${maybeText})`,
    ),
  }
})

const anyPower = fc.oneof(
  form`«D«Z${grammar.number}» ** ${grammar.maybeNumber}»`,
  form`«DMath.${pick('log', 'log10', 'exp')}(${grammar.maybeNumber})»`,
)

export const getterSource = form`(r, e = r) => ${fc.oneof(grammar.maybeText, grammar.text, grammar.maybeNumber, grammar.number, grammar.boolean, grammar.boolean, grammar.date, anyPower)}`

const LABELS = { a: 'first', A: 'upper', '': 'empty', null: 'nothing' }
const KNOWN = new Set(['a', 1, 0.5, null, Number.NaN])
const CUTOFF = new Date('2000-01-02T03:04:05.006Z')
let lazyLabels: Map<unknown, string>
function lazyLabel(key) {
  lazyLabels ??= new Map(Object.entries(LABELS))
  return lazyLabels.get(key)
}
const OUTER = { LABELS, KNOWN, CUTOFF, lazyLabel }
const evaluate = (source, names) => new Function(...Object.keys(names), `return ${source}`)(...Object.values(names))

export const uses = evaluate('() => [LABELS, KNOWN, CUTOFF]', OUTER)

/** Parentheses end an optional chain, just as the check that they replace does. */
export const plainSource = (marked) => marked.replace(/«./g, '(').replaceAll('»', ')')

export function compile(marked) {
  const oracle = { excused: false }
  const check = (isExcused) => (value) => {
    oracle.excused ||= isExcused(value)
    return value
  }
  // Rows have no order, so SQL cannot know whether `some` would have stopped before a row that throws.
  const overAllRows = (list, method) => (callback) => {
    try {
      list.map(callback)
    } catch {
      oracle.excused = true
    }
    return list[method](callback)
  }
  const checks = {
    $N: check((n) => Number.isFinite(n) && n !== 0 && (Math.abs(n) > 2 ** 53 || Math.abs(n) < 1e-100)),
    $Z: check((n) => Object.is(n, -0)),
    $I: check((n) => Number.isFinite(n) && !Number.isSafeInteger(n)),
    // The last digit of any other power depends on the math library.
    $C: check((n) => Number.isFinite(n) && !(Number.isInteger(n) && n >= 0)),
    // A tiny power has too few digits to agree to 1e-9, and a large inexact one would pass for an integer.
    $D: check((n) => n !== 0 && (Math.abs(n) < 1e-308 || (Math.abs(n) > 2 ** 48 && Number.isSafeInteger(n)))),
    $T: check((text) => /\p{Surrogate}/u.test(text ?? '')),
    $R: (list) => ({ some: overAllRows(list, 'some'), every: overAllRows(list, 'every') }),
  }
  const checked = evaluate(marked.replace(/«(.)/g, '$$$1(').replaceAll('»', ')'), { ...OUTER, ...checks })
  return { fn: evaluate(plainSource(marked), OUTER), checked, oracle }
}

const localTime = fc.letrec((tie) => {
  const date = tie('date')
  const amount = pick('r.i', '-r.i', '0', '1', '2', '-1', '30', '2.5')
  const setter = pick('Month', 'Date', 'Hours', 'Minutes', 'Seconds', 'Milliseconds', 'UTCDate', 'UTCHours')
  const changed = (call) => form`((d) => { const copy = new Date(d); copy.${call}; return copy })(${date})`
  return {
    date: fc.oneof(
      { maxDepth: 2 },
      pick('r.d', 'r.d', 'r.e', '(r.nd ?? r.e)', 'new Date(r.iso)', 'new Date(r.day)', 'new Date(r.day + "T02:15")'),
      changed(form`set${setter}(${amount})`),
      changed(form`set${setter}(${amount}, ${amount})`),
      changed(form`setDate(copy.getDate() + ${amount})`),
      changed(form`setFullYear(${pick('2011', '2024', '2050 + r.i % 40')})`),
      form`((d) => new Date(d.getFullYear(), d.getMonth(), d.getDate(), ${amount}, ${amount}))(${date})`,
      form`fns.${pick('startOfDay', 'startOfWeek', 'startOfMonth', 'endOfMonth')}(${date})`,
      form`fns.${pick('addDays', 'addMonths')}(${date}, ${amount})`,
      form`(r.i > 0 ? ${date} : r.e)`,
    ),
  }
})

const LOCAL_FIELDS = [
  'FullYear',
  'Month',
  'Date',
  'Day',
  'Hours',
  'Minutes',
  'Seconds',
  'Milliseconds',
  'TimezoneOffset',
  'UTCDate',
]

const printedField = form`String(${pick('d.getFullYear()', 'd.getMonth() + 1', 'd.getDate()', 'd.getHours()', 'd.getMinutes()')})${pick('', '.padStart(2, "0")')}`

/** Getters over the moment table, with date-fns as `fns`. */
export const localTimeSource = form`(r) => ${fc.oneof(
  localTime.date,
  form`${localTime.date}.get${pick(...LOCAL_FIELDS)}()`,
  form`${localTime.date}.toLocale${pick('', 'Date', 'Time')}String(${pick('"en-US"', '"de"', '"en-CA"', '"ru", { month: "long", day: "numeric" }')})`,
  form`((d) => ${printedField} + ${pick('"-"', '""', '", "')} + ${printedField})(${localTime.date})`,
  form`((d) => d.getFullYear() * ${pick('100 + d.getMonth()', '10000 + d.getMonth() * 100 + d.getDate()')})(${localTime.date})`,
  form`fns.${pick('isSameDay', 'isSameMonth', 'differenceInDays', 'differenceInCalendarDays', 'differenceInYears')}(${localTime.date}, r.e)`,
)}`
