import { runJob } from '../../../lib/jobs.ts'

export default async function Page({ params }: { params: Promise<{ job: string }> }) {
  return <output>{encodeURIComponent(JSON.stringify(await runJob((await params).job)))}</output>
}
