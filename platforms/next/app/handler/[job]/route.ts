import { runJob } from '../../../lib/jobs.ts'

export async function GET(_request: Request, { params }: { params: Promise<{ job: string }> }) {
  return Response.json(await runJob((await params).job))
}
