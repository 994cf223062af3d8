import type { JoinNode, OperationNode, SelectQueryNode } from 'kysely'
import type { Emitter, Relocation } from '../../../engines/emit.js'
import { aliased, binary, identifier, raw, reference, selectNode, tableNode } from '../../../engines/nodes.js'
import { type Placement, render, tableOf } from '../../../engines/render.js'
import { columnSlot, parenthesized, q, type Sql, node as sqlNode } from '../../../engines/sql.js'
import { type Expr, FALSE, operation, type Row, TRUE } from '../../../translate/ir/expr.js'
import { allOf } from '../../../translate/ir/logic.js'
import { TRAITS } from '../../../translate/ir/operations.js'
import { overRows, rowsOfSubquery, signatureOf } from '../../../translate/ir/sharing.js'
import { contains, isSubquery, termsOf } from '../../../translate/ir/subqueries.js'
import type { Pass } from '../../pass.js'
import { conjunction, JoinedTable, Level, type Rows } from './level.js'
import { type Link, linkToMany, linkToOne } from './links.js'

/** Engines take about 60 tables in a join, and plan far fewer well. */
const MAX_JOINS = 12

/** A row that further tables can be joined to. */
export interface Owner {
  readonly name: string
  readonly level: Level
  /** The rows for which a related table is grouped: all, or those of a select. Left out if they may be few, and cannot be named. */
  readonly wanted?: 'all' | Rows | undefined
  /** Left out for the query's own table. */
  readonly column?: (name: string) => OperationNode
}

/** One formula, at one of its mentions. */
export interface Reader {
  readonly row: Row
  readonly owner: Owner
  readonly placement: Placement
  readonly args: readonly unknown[]
  /** Otherwise it only shares the joins that others have made. */
  readonly addsJoins: boolean
}

interface Joined {
  readonly table: JoinedTable
  /** They stand for the rows of every subquery that this join replaces. */
  readonly rows: readonly Row[]
}

/** A subquery that a join can replace. */
interface Match {
  readonly link: Link
  readonly owner: Owner
  /** The same for all that one join serves. */
  readonly signature: string
  readonly isTotal: boolean
}

/** Turns the subqueries of a select's formulas into joins, which all of them share. */
export class Joiner {
  readonly #owners = new Map<Row, Owner>()
  readonly #joined = new Map<string, Joined>()
  #count: number

  constructor(
    readonly pass: Pass,
    /** How many joins the select has already. Some may be another plugin's, with names like ours. */
    taken: number,
  ) {
    this.#count = taken
  }

  /** The SQL must be rendered with the placement that comes with it. */
  relocation(given: Reader): Relocation & { readonly placement: Placement } {
    const joinedColumn: Placement['joinedColumn'] = (row, name) => this.#owners.get(row)?.column?.(name)
    const reader = { ...given, placement: { ...given.placement, joinedColumn } }
    return {
      placement: reader.placement,
      takes: (subquery) => this.#find(this.#withJoinedKeys(subquery, reader), reader) !== undefined,
      sqlOf: (given, emitter) => {
        const subquery = this.#withJoinedKeys(given, reader)
        const found = this.#find(subquery, reader)
        if (!found) return undefined
        if (!found.isTotal) return readOne(overRows(subquery, this.#joinOne(subquery, found, reader).rows), emitter)
        const joined = this.#joined.get(found.signature) ?? this.#group(subquery, found.owner, reader, emitter)
        this.#joined.set(found.signature, joined)
        return this.#total(overRows(subquery, joined.rows), joined, reader, emitter)
      },
    }
  }

  /** In a longer path, a subquery gives the key for the next hop. Once its row is joined, that key is a column. */
  #withJoinedKeys(subquery: Expr, reader: Reader): Expr {
    const joinedKey = (key: Expr): Expr => {
      if (key.op !== 'scalar' || key.args[1]?.op !== 'column' || key.args[1].row !== key.row) return key
      const hop = this.#withJoinedKeys(key, reader)
      const found = this.#find(hop, reader)
      return found?.link.rest.length === 0
        ? (overRows(hop, this.#joinOne(hop, found, reader).rows).args[1] as Expr)
        : key
    }
    const [filter, ...others] = subquery.args as [Expr, ...Expr[]]
    const given = termsOf(filter)
    if (!given.some(({ op, args }) => op === 'links' && args[1]?.op === 'scalar')) return subquery
    const terms = given.map((term) =>
      term.op === 'links' ? operation('links', term.type, term.args.map(joinedKey)) : term,
    )
    return operation(subquery.op, subquery.type, [allOf(terms), ...others], subquery)
  }

  #ownerOf(row: Row, reader: Reader): Owner | undefined {
    return row === reader.row ? reader.owner : this.#owners.get(row)
  }

  #signature(expr: Expr, reader: Reader): string {
    return signatureOf(expr, (row) => this.#ownerOf(row, reader)?.name, reader.args)
  }

  #find(subquery: Expr, reader: Reader): Match | undefined {
    const toOne = linkToOne(subquery)
    const link = toOne ?? linkToMany(subquery, this.pass.dialect)
    const owner = link && this.#ownerOf(link.owner, reader)
    if (!link || !owner || !(toOne || owner.wanted)) return undefined
    const { name, schema, table } = (subquery.row as Row).entity
    const keys = link.pairs.map(([other, own]) => [other.data, own.data])
    const signature = toOne
      ? JSON.stringify([owner.name, name, schema, table, keys])
      : this.#signature(subquery.args[0] as Expr, reader)
    const mayAdd = reader.addsJoins && this.#count < MAX_JOINS
    return mayAdd || this.#joined.has(signature) ? { link, owner, signature, isTotal: !toOne } : undefined
  }

  #newTable({ level }: Owner, body: JoinedTable['body']): JoinedTable {
    const table = new JoinedTable(this.pass.spell(`kyselyjoin${++this.#count}`), this.pass, body)
    level.tables.push(table)
    return table
  }

  #joinOne({ row }: Expr, { link, owner, signature }: Match, { placement }: Reader): Joined {
    const existing = this.#joined.get(signature)
    if (existing) return existing
    const { entity } = row as Row
    const inner = this.pass.spell('kyselyrow1')
    const from = aliased(tableOf(entity, placement), identifier(inner))
    const table = this.#newTable(owner, () => ({ from: { kind: 'FromNode', froms: [from] } }))
    const column = (name: string): OperationNode =>
      table.column(name, () => reference(this.pass.spell(name), tableNode(inner)))
    for (const [other, own] of link.pairs) table.match(column(String(other.data)), render(columnSlot(own), placement))
    const joined: Row = { id: 0, entity, isSingle: true }
    const wanted = owner.wanted === 'all' ? 'all' : undefined
    this.#owners.set(joined, { name: table.name, level: owner.level, wanted, column })
    const result = { table, rows: [joined] }
    this.#joined.set(signature, result)
    return result
  }

  #group(subquery: Expr, owner: Owner, { placement }: Reader, emitter: Emitter): Joined {
    const { spell, dialect } = this.pass
    const rows = rowsOfSubquery(subquery).map(({ entity }, id): Row => ({ id, entity }))
    const { pairs, rest } = linkToMany(overRows(subquery, rows), dialect) as Link
    const level = new Level()
    const aliasOf = (row: Row): string => spell(`kyselyrow${rows.indexOf(row) + 1}`)
    const tableFor = (row: Row): OperationNode => aliased(tableOf(row.entity, placement), identifier(aliasOf(row)))
    const toNode = (sql: Sql): OperationNode => render(parenthesized(sql), placement)
    const columnOf = (row: Row, name: string): OperationNode => reference(spell(name), tableNode(aliasOf(row)))
    const keys = pairs.map(([other]) => columnOf(other.row as Row, String(other.data)))
    const ownKeys = pairs.map(([, own]) => toNode(columnSlot(own)))

    let source: Rows = {}
    const table = this.#newTable(owner, (values) => {
      const joins = [...(source.joins ?? []), ...level.joinsFor([...values, ...(source.where ? [source.where] : [])])]
      const items = keys.map((groupBy) => ({ kind: 'GroupByItemNode', groupBy }) as const)
      return { ...source, joins: joins.length > 0 ? joins : undefined, groupBy: { kind: 'GroupByNode', items } }
    })
    for (const [i, key] of keys.entries())
      table.match(
        table.column(`key ${i}`, () => key),
        ownKeys[i] as OperationNode,
      )
    const setOwners = (wanted: Owner['wanted']): void => {
      for (const [i, row] of rows.entries())
        this.#owners.set(row, { name: `${table.name} ${i}`, level, wanted, column: (name) => columnOf(row, name) })
    }
    setOwners(undefined)

    const tests = rest.filter(({ op }) => op !== 'joins')
    const testOf = rest.some(({ op, data }) => op === 'joins' && data) ? emitter.operand : emitter.filter
    const terms = [
      ...(typeof owner.wanted === 'object' ? [isAmong(keys, { ...selectNode(ownKeys), ...owner.wanted })] : []),
      ...(tests.length > 0 ? [toNode(testOf(allOf(tests)))] : []),
    ]
    const joins = rest.flatMap(({ op, row, args, data }): JoinNode[] => {
      if (op !== 'joins') return []
      const on = { kind: 'OnNode', on: toNode(emitter.operand(args[0] as Expr)) } as const
      return [{ kind: 'JoinNode', joinType: data ? 'LeftJoin' : 'InnerJoin', table: tableFor(row as Row), on }]
    })
    source = {
      from: { kind: 'FromNode', froms: [tableFor(rows[0] as Row)] },
      ...(joins.length > 0 && { joins }),
      ...(terms.length > 0 && { where: { kind: 'WhereNode', where: conjunction(terms) } }),
    }
    // A filter that reads joins cannot be repeated without them.
    if (!tests.some(contains(isSubquery))) setOwners(terms.length > 0 ? source : 'all')
    return { table, rows }
  }

  #total(subquery: Expr, { table }: Joined, reader: Reader, emitter: Emitter): Sql {
    const value = sqlNode(
      table.column(this.#signature(subquery, reader), () => render(emitter.select(subquery), reader.placement)),
    )
    return TRAITS[subquery.op].nulls === 'never' ? q`coalesce(${value}, 0)` : value
  }
}

function isAmong(keys: readonly OperationNode[], query: SelectQueryNode): OperationNode {
  return binary(raw(['(', ...keys.slice(1).map(() => ', '), ')'], ...keys), 'in', query)
}

/** The value of a subquery whose row is joined. */
function readOne(subquery: Expr, { operand }: Emitter): Sql {
  const { pairs, rest } = linkToOne(subquery) as Link
  const [, value = TRUE, fallback = subquery.op === 'exists' ? FALSE : undefined] = subquery.args
  const isMatched = q`${columnSlot(pairs[0]?.[0] as Expr)} is not null`
  const isFound = rest.length > 0 ? q`${isMatched} and ${operand(allOf(rest))}` : isMatched
  if (fallback) return q`case when ${isFound} then ${operand(value)} else ${operand(fallback)} end`
  // On SQLite, a bare text column would bring its collation, which a subquery does not.
  const isNullByItself = rest.length === 0 && value.op === 'column' && value.row === subquery.row
  return isNullByItself && value.type !== 'text' ? operand(value) : q`case when ${isFound} then ${operand(value)} end`
}
