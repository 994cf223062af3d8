// What the page and the runner say to each other.

export const ENGINES = ['PostgreSQL', 'SQLite', 'MySQL'] as const
export type EngineName = (typeof ENGINES)[number]

/** The runner has no network, so the page hands it these. */
export interface DatabaseFiles {
  readonly postgres: Blob
  readonly initdb: Blob
  readonly data: Blob
}

export interface Job {
  readonly source: string
  readonly files: DatabaseFiles
}

/** Offsets in a text. */
export interface Span {
  readonly from: number
  readonly to: number
}

export interface Problem {
  readonly message: string
  /** In the editor's text. */
  readonly span?: Span | undefined
  /** For the underline: the message without its quotation of the source. */
  readonly hint?: string
  /** Set if the other engines do not have it. */
  readonly engines?: readonly EngineName[] | undefined
}

export interface Table {
  readonly title: string
  readonly note: string
  readonly columns: readonly string[]
  readonly rows: readonly { readonly cells: readonly string[]; readonly differs?: boolean }[]
}

export type Report =
  | { readonly kind: 'problem'; readonly problem: Problem }
  | { readonly kind: 'sql'; readonly engine: EngineName; readonly sql: string; readonly parameters: string }
  | { readonly kind: 'table'; readonly table: Table }
  | { readonly kind: 'progress'; readonly text: string }
  | { readonly kind: 'done' }
