import { currentLocale, currentTimeZone, entity } from 'kysely-computed'
import { tenant } from './tenant.js'

const DAY = 86_400_000

export class InvoiceLine {
  id!: number
  invoiceId!: number
  title!: string
  unitCents!: number
  quantity!: number
  deletedAt!: Date | null

  get cents(): number {
    return this.unitCents * this.quantity
  }
}

export class Invoice {
  id!: number
  tenantId!: number
  recipient!: string
  taxPercent!: number
  issuedAt!: Date
  paidAt!: Date | null
  deletedAt!: Date | null
  updatedBy!: string | null
  version!: number
  lines!: InvoiceLine[]

  get title(): string {
    return `#${this.id} ${this.recipient}`
  }
  get daysToPay(): number | null {
    return this.paidAt ? Math.floor((this.paidAt.getTime() - this.issuedAt.getTime()) / DAY) : null
  }
  get paidMonth(): string | null {
    if (!this.paidAt) return null
    // Canadian English writes a month as 2026-01, which also sorts well.
    return this.paidAt.toLocaleDateString('en-CA', { timeZone: currentTimeZone(), year: 'numeric', month: '2-digit' })
  }

  get netCents(): number {
    return this.lines.reduce((sum, line) => sum + line.cents, 0)
  }
  get grossCents(): number {
    return Math.round((this.netCents * (100 + this.taxPercent)) / 100)
  }
  get grossText(): string {
    const euros = new Intl.NumberFormat(currentLocale() ?? 'en', { style: 'currency', currency: 'EUR' })
    return euros.format(this.grossCents / 100)
  }

  get isVisible(): boolean {
    return this.tenantId === tenant.getStore() && !this.deletedAt
  }
}

const instant = { type: 'timestamp', stored: 'epoch-ms' } as const

export const invoiceLines = entity(InvoiceLine, {
  table: 'invoiceLine',
  key: 'id',
  generated: ['id'],
  columns: {
    id: 'integer',
    invoiceId: 'integer',
    title: 'text',
    unitCents: 'integer',
    quantity: 'integer',
    deletedAt: { ...instant, nullable: true },
  },
})

export const invoices = entity(Invoice, {
  table: 'invoice',
  key: 'id',
  generated: ['id'],
  columns: {
    id: 'integer',
    tenantId: 'integer',
    recipient: 'text',
    taxPercent: 'integer',
    issuedAt: instant,
    paidAt: { ...instant, nullable: true },
    deletedAt: { ...instant, nullable: true },
    updatedBy: 'text?',
    version: 'integer',
  },
  relations: {
    lines: { many: () => InvoiceLine, by: 'invoiceId', where: (line) => !line.deletedAt },
  },
  computed: {
    title: 'getter',
    daysToPay: 'getter',
    paidMonth: 'getter',
    netCents: 'getter',
    grossCents: 'getter',
    grossText: { sql: false },
    isVisible: 'getter',
  },
  audit: { version: 'version', updatedBy: 'updatedBy' },
})
