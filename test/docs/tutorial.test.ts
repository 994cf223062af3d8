import { spawnSync } from 'node:child_process'
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { followTutorial, TUTORIAL } from '../../scripts/tutorial.js'

// This runs against the source. scripts/check-package.js does the same in an empty folder, with the packed package.
test('each step of the tutorial type-checks, and prints what the page says', async () => {
  const folder = resolve('.tmp/tutorial')
  const tsconfig = join(folder, 'tsconfig.json')
  mkdirSync(folder, { recursive: true })
  onTestFinished(() => rmSync(folder, { recursive: true }))
  writeFileSync(tsconfig, JSON.stringify({ extends: '../../tsconfig.json', include: ['.', '../../src'] }))

  const page = followTutorial(folder, { ...process.env, TSX_TSCONFIG_PATH: tsconfig })
  await expect(page).toMatchFileSnapshot(resolve(TUTORIAL))
  const tsc = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', folder], { encoding: 'utf8' })
  expect(tsc).toMatchObject({ status: 0, stdout: '' })
}, 300_000)
