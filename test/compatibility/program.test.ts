import { expect, test } from 'vitest'
import { run } from './program.js'

// The type tests compile it.
test('a program written against the first release runs', () => expect(run()).resolves.toBeUndefined())
