import type { Extracted } from '../../bus/messages.js';
import { type Chunk, workOf } from '../../sources/plan.js';
import { mostRejects, type RejectLimit, tooManyRejects } from '../../sources/rejects.js';
import { at, sum } from '../../support/lists.js';
import { assertFewPartitions } from '../../table/limits.js';
import type { JobContext } from '../context.js';
import type { JobSchema } from '../planning/job-schema.js';
import { inParallel, runOnExecutor } from '../scheduling/run-task.js';
import { slowestFirst } from '../scheduling/slowest-first.js';

export function taskId(index: number): string {
  return `extract-${index + 1}`;
}

/** When a type widens, finished chunks are read again: a cast of what they stored would lose `1.50` or `007`. */
export async function extractChunks(
  jobContext: JobContext,
  chunks: readonly Chunk[],
  schema: JobSchema,
  firstTask = 0,
): Promise<Extracted[]> {
  const accepted = new Map<number, { signature: string; result: Extracted }>();
  const progress = chunks.map(() => 0);
  const partitions = new Set<string>();
  let records = 0;
  const report = (index: number, count: number): void => {
    records += count - at(progress, index);
    progress[index] = count;
    jobContext.emit({ event: 'job:progress', records });
  };
  const results = (): Extracted[] => chunks.flatMap((_, index) => accepted.get(index)?.result ?? []);

  async function extractChunk(index: number, context: JobContext, limit?: number): Promise<void> {
    const work = await workOf(at(chunks, index));
    const spec = await schema.current();
    const task = {
      kind: 'extract',
      id: taskId(firstTask + index),
      staging: context.staging.location,
      spec: spec.sent,
      work,
      limit,
      // A later task is still needed to upload a file, or to take rows out of it.
      mayFinish: chunks.length === 1 && !context.isUploadOnly && !spec.spec.listed,
    } as const;
    const result = await context.turns.task(() => runOnExecutor(context, task, spec, (count) => report(index, count)));
    if (result.outcome === 'misfitted') {
      schema.widen(result);
      return extractChunk(index, context, limit);
    }
    accepted.set(index, { signature: spec.signature, result });
    if (progress[index] !== result.records) report(index, result.records);
    for (const { values } of result.pieces) partitions.add(JSON.stringify(values));
    assertFewPartitions(partitions.size);
    if (result.rejected > 0) assertFewRejects(results(), spec.spec.rejectLimit);
  }

  async function extractSample(wanted: number): Promise<void> {
    accepted.clear();
    for (const index of chunks.keys()) {
      const left = wanted - sum(results(), (result) => result.records);
      if (left > 0) await extractChunk(index, jobContext, left);
    }
  }

  const order = await slowestFirst(
    jobContext,
    chunks.map((_, index) => taskId(firstTask + index)),
  );
  for (let round = 1; ; round++) {
    const { signature } = await schema.current();
    const due = jobContext.sample && round > 1 ? [...accepted.keys()] : order;
    const pending = due.filter((index) => accepted.get(index)?.signature !== signature);
    if (pending.length === 0) return results();
    partitions.clear();
    for (const index of pending) report(index, 0);
    if (jobContext.sample) await extractSample(jobContext.sample.records);
    else await inParallel(jobContext, pending, (index, _, context) => extractChunk(index, context));
  }
}

function assertFewRejects(results: readonly Extracted[], limit: RejectLimit): void {
  const count = sum(results, ({ rejected }) => rejected);
  if (count > mostRejects(limit))
    throw tooManyRejects(
      count,
      limit,
      results.flatMap(({ firstRejects }) => firstRejects),
    );
}
