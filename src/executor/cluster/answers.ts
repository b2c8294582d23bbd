import { randomUUID } from 'node:crypto';
import type { Bus, TaskOptions } from '../../bus/bus.js';
import type { MessageOf, Verdict } from '../../bus/kafka/protocol.js';
import type { Task } from '../../bus/messages.js';
import { type NeededFile, unmetNeed } from '../../storage/needs.js';
import { withStaging } from '../../storage/staging/open.js';
import { fetchJson, putJson, type Staging } from '../../storage/staging/staging.js';
import { ParquetryError, toFault, unlessMissing } from '../../support/errors.js';
import { counted } from '../../support/format.js';
import { mapConcurrently } from '../../support/lists.js';

// What a cluster's executor does for a message. Neither throws: a fault is the verdict.

const PARALLEL_CHECKS = 16;

export function runStagedTask(
  message: MessageOf<'task'>,
  temporary: string,
  workers: Bus,
  options: Omit<TaskOptions, 'staging'>,
): Promise<Verdict> {
  return answer(message, temporary, (task: Task, staging) => workers.run(task, { ...options, staging }));
}

export function checkReach(message: MessageOf<'check'>, temporary: string): Promise<Verdict> {
  return answer(message, temporary, async (files: NeededFile[]) => {
    const [first, ...others] = (await mapConcurrently(files, PARALLEL_CHECKS, unmetNeed)).filter(Boolean);
    if (!first) return null;
    throw new ParquetryError(others.length > 0 ? `${first} So for ${counted(others.length, 'more file')}.` : first);
  });
}

/** Fetches what the message points to, and stages the result of `work` on it. */
function answer<Given>(
  pointer: { staging: string; key: string },
  temporary: string,
  work: (given: Given, staging: Staging) => Promise<unknown>,
): Promise<Verdict> {
  return withStaging(pointer.staging, temporary, async (staging): Promise<Verdict> => {
    const given = await unlessMissing(fetchJson<Given>(staging, pointer.key));
    if (given === undefined) {
      throw new ParquetryError(
        `the staging ${staging.location} cannot be seen. Give --staging s3://…, or a folder that every host mounts at one path.`,
      );
    }
    const key = `_results/${randomUUID()}.json`;
    await putJson(staging, key, await work(given, staging));
    return { is: 'done', key };
  }).catch((error: unknown) => ({ is: 'failed', ...toFault(error) }));
}
