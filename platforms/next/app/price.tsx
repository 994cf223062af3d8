'use client'
import { withLocale } from 'kysely-computed'
import { useState } from 'react'
import { products } from '../../fixture/shop.ts'

export function Price({ row, locale }: { row: { net: number }; locale: string }) {
  const [net, setNet] = useState(row.net)
  const product = products.hydrate({ ...row, net })
  return (
    <button type="button" onClick={() => setNet(net + 100)}>
      {withLocale(locale, () => `${product.name}: ${product.gross}`)}
    </button>
  )
}
