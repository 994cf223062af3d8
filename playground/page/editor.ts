import { javascript } from '@codemirror/lang-javascript'
import { setDiagnostics } from '@codemirror/lint'
import { EditorView, keymap, tooltips } from '@codemirror/view'
import { basicSetup } from 'codemirror'
import type { Problem } from '../messages.js'

export class Editor {
  readonly #view: EditorView

  constructor(parent: Element, on: { change(): void; run(): void }) {
    const run = (): boolean => {
      on.run()
      return true
    }
    this.#view = new EditorView({
      parent,
      extensions: [
        keymap.of([{ key: 'Mod-Enter', run }]),
        basicSetup,
        javascript({ typescript: true }),
        EditorView.lineWrapping,
        tooltips({ tooltipSpace: () => parent.getBoundingClientRect() }),
        EditorView.contentAttributes.of({ 'aria-label': 'TypeScript source' }),
        EditorView.updateListener.of(({ docChanged }) => docChanged && on.change()),
      ],
    })
  }

  get source(): string {
    return this.#view.state.doc.toString()
  }

  /** Undo brings the earlier text back. */
  set source(insert: string) {
    const changes = { from: 0, to: this.#view.state.doc.length, insert }
    this.#view.dispatch({ changes, selection: { anchor: 0 } })
    this.#view.scrollDOM.scrollTop = 0
    this.underline([])
  }

  underline(problems: readonly Problem[]): void {
    const { state } = this.#view
    const inside = (offset: number): number => Math.max(0, Math.min(offset, state.doc.length))
    const diagnostics = problems.flatMap(({ message, hint = message, span }) =>
      span ? { from: inside(span.from), to: inside(span.to), message: hint, severity: 'error' as const } : [],
    )
    this.#view.dispatch(setDiagnostics(state, diagnostics))
  }
}
