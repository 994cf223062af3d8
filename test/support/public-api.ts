import { resolve } from 'node:path'
import ts from 'typescript'

/** Internal types that only a symbol-keyed property leads to. */
const OPAQUE = new Set(['Dialect', 'EntityModel', 'ContractModel'])

function emitDeclarations() {
  const { options, fileNames } = ts.getParsedCommandLineOfConfigFile(
    'tsconfig.build.json',
    { emitDeclarationOnly: true },
    ts.sys,
  )
  const files = new Map()
  ts.createProgram(fileNames, options).emit(undefined, (name, text) => files.set(resolve(name), text))
  const host = {
    ...ts.createCompilerHost(options),
    directoryExists: undefined,
    fileExists: (name) => files.has(resolve(name)) || ts.sys.fileExists(name),
    getSourceFile: (name, version) =>
      ts.createSourceFile(name, files.get(resolve(name)) ?? ts.sys.readFile(name), version, true),
  }
  const entry = resolve('dist/esm/index.d.ts')
  const program = ts.createProgram([entry], options, host)
  return {
    checker: program.getTypeChecker(),
    entry: program.getSourceFile(entry),
    isOurs: (node) => files.has(resolve(node.getSourceFile().fileName)),
  }
}

/** The exports with their examples, and a listing of their declarations and of the types that those mention. */
export function publicApi() {
  const { checker, entry, isOurs } = emitDeclarations()
  const target = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(entry)).map(target)

  const reached = new Set(exported)
  const follow = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)
    const [declaration] = (symbol && target(symbol).declarations) || []
    if (declaration && isOurs(declaration) && ts.isSourceFile(declaration.parent) && !OPAQUE.has(symbol.name))
      reached.add(target(symbol))
    ts.forEachChild(node, follow)
  }
  for (const symbol of reached) symbol.declarations.forEach(follow)

  const printer = ts.createPrinter({ removeComments: true })
  const print = (symbols) =>
    symbols
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .flatMap(({ declarations }) =>
        declarations.map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())),
      )
      .map((text) => text.replace(/^(export )?(declare )?/, ''))
      .join('\n\n')
  return {
    listing: `# Exported\n\n${print(exported)}\n\n# Mentioned by those, but not exported\n\n${print([...reached].filter((symbol) => !exported.includes(symbol)))}\n`,
    exports: exported.map((symbol) => ({
      name: symbol.name,
      isValue: !!(symbol.flags & ts.SymbolFlags.Value),
      example: ts.displayPartsToString(symbol.getJsDocTags().find(({ name }) => name === 'example')?.text),
    })),
  }
}
