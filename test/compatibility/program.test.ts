import { expect, test } from 'vitest'
import { run as runFirst } from './program.js'
import { run as runSecond } from './program-2.js'

// The type tests compile them.
test('a program written against the first release runs', () => expect(runFirst()).resolves.toBeUndefined())
test('a program written against the second release runs', () => expect(runSecond()).resolves.toBeUndefined())
