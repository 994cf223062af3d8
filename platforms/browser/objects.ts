import { onChange, setDefaultContext } from 'kysely-computed'
import { products } from '../fixture/shop.ts'

const row = { id: 1, englishName: 'Cup', germanName: 'Tasse', net: 100, kind: 'standard', editedAt: null, editor: null }
const output = document.querySelector('output') as HTMLOutputElement

setDefaultContext({ locale: navigator.language, user: 'visitor' })

const product = products.track(products.hydrate(row))
onChange(product, ({ property }) => {
  if (property === 'gross') output.textContent = `${product.name}: ${product.gross}`
})

document.querySelector('button')?.addEventListener('click', () => {
  product.net += 100
  output.title = `${product.editor}`
})
