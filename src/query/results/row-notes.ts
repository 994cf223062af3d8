/** Notes something of each row of a result, which `hydrate` will need to know. */
export function noteRows<Note>(rows: readonly object[], notes: WeakMap<object, Note>, note: Note): void {
  for (const row of rows) if (isObject(row)) notes.set(row, note)
  passOn(rows, notes)
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null

/** `CamelCasePlugin` replaces the rows by copies, with `map`. That may be passing on other notes already. */
function passOn<Note>(rows: readonly object[], notes: WeakMap<object, Note>): void {
  const [first] = rows
  if (!isObject(first)) return
  const inner = rows.map<object>
  const map = (...args: Parameters<typeof inner>): object[] => {
    const [copies, note] = [inner.apply(rows, args), notes.get(first) as Note]
    // A nested row that is picked out keeps its own note.
    for (const copy of copies) if (isObject(copy) && !notes.has(copy)) notes.set(copy, note)
    passOn(copies, notes)
    return copies
  }
  Object.defineProperty(rows, 'map', { value: map, configurable: true, writable: true })
}
