// The built package, as users get it.
export * from '../dist/esm/index.js'
