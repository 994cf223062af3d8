import { type AliasableExpression, ExpressionWrapper, type OperationNode } from 'kysely'
import { sharedName } from '../../copies.js'
import { is, raw } from '../../engines/nodes.js'
import { ComputedError } from '../../errors.js'
import { areTwins, descendsFrom } from '../../model/declared.js'
import {
  type AnyFunction,
  checkOptionNames,
  checkSubstitutes,
  type Declaration,
  type EntityModel,
  isEntity,
  modelOf,
  refuser,
  type Substitutes,
  type Uses,
} from '../../model/model.js'
import type { Selected } from '../../model/selected.js'
import type { HasTables, Known } from '../../model/tables.js'
import { type Arguments, splitArguments } from '../../translate/arguments.js'
import type { ExpressionBody } from '../../translate/translate.js'

export interface ExpressionDefinition extends ExpressionBody {
  readonly accepts: (entity: EntityModel) => boolean
}

export interface ExpressionCall {
  readonly definition: ExpressionDefinition
  readonly alias: string
  readonly args: Arguments
}

const CALL = Symbol.for(sharedName('call'))

export function callOf(node: OperationNode): ExpressionCall | undefined {
  return is(node, 'RawNode') ? (node.parameters[0] as { [CALL]?: ExpressionCall } | undefined)?.[CALL] : undefined
}

export function isSameCall(a: ExpressionCall, b: ExpressionCall): boolean {
  const isSameArguments = a.args.shape === b.args.shape && a.args.bound.every((value, i) => value === b.args.bound[i])
  return a.definition === b.definition && a.alias === b.alias && isSameArguments
}

/**
 * A function of an object that also runs in SQL, as {@link expression} returns it.
 *
 * @example
 * const isNamed: EntityExpression<Person, [name: string], boolean> = expression(people, (p, name: string) => p.fullName === name)
 */
export interface EntityExpression<T, Args extends readonly unknown[], Result, Types = unknown> {
  (object: T, ...args: Args): Result
  // As a mere default, `Types` has no say in which expression can be assigned to which.
  /**
   * The same in SQL, for the table that the query calls `alias`. The arguments are bound.
   * If the result holds rows of other entities, `on<[typeof tickets]>(…)` gives them their exact types.
   */
  on<Others extends readonly HasTables[] = [], Own = Types>(
    alias: string,
    ...args: Args
  ): AliasableExpression<Selected<Result, Known<Own>, Known<Others[number]['~tables']>>>
}

/** Like `NoInfer`, which would stay in the type that users see. */
type Settled<T> = [T][T extends unknown ? 0 : never]

/**
 * Defines a function with arguments over an entity or a contract, for use on objects and in queries.
 * On objects it takes any row that fits the type of `fn`'s first parameter.
 *
 * @example
 * const nameContains = expression(people, (p, text: string) => p.fullName.includes(text))
 * nameContains(ada, 'Love')
 * await db.selectFrom('person as p').selectAll().where(nameContains.on('p', 'Love')).execute()
 */
export function expression<T, Args extends readonly unknown[], Result, Types = unknown, Row = T>(
  subject: Declaration & { readonly '~types': { readonly object: T }; readonly '~tables'?: Types } & NoInfer<{
      readonly '~types': { readonly object: Row }
    }>,
  fn: (object: Row, ...args: Args) => Result,
  options: { readonly uses?: Uses; readonly substitutes?: Substitutes } = {},
): EntityExpression<Settled<Row>, Args, Result, Types> {
  const model = modelOf(subject)
  const refuse = refuser(model.name, 'expression')
  checkOptionNames(options, ['uses', 'substitutes'], refuse)
  const definition: ExpressionDefinition = {
    substitutes: [...checkSubstitutes(options.substitutes, refuse), ...model.substitutes],
    fn: fn as unknown as AnyFunction,
    uses: options.uses ?? model.uses,
    accepts: (entity) =>
      isEntity(model)
        ? descendsFrom(entity.prototype, model)
        : entity.contracts.some((implemented) => areTwins(implemented, model)),
  }

  const on = (alias: string, ...args: Args): AliasableExpression<never> => {
    const leaf = { kind: 'OperatorNode', [CALL]: { definition, alias, args: splitArguments(args) } }
    // The plugin replaces this leaf. Only when Kysely prints it is it certain that no outer query did.
    Object.defineProperty(leaf, 'operator', {
      get(): never {
        throw new ComputedError(
          'unplaced-expression',
          `An expression over ${model.name} is used on '${alias}', but the query has no such table of that kind. ` +
            "Pass the table's alias, or its name if it has none, and check that the EntityPlugin is installed and lists the entity.",
        )
      },
    })
    return new ExpressionWrapper(raw(['', ''], leaf as OperationNode))
  }
  return Object.assign((object: Row, ...args: Args) => fn(object, ...args), { on })
}
