// A worker: a child of the driver, or of a cluster's executor.

import { rmSync } from 'node:fs';
import type { FromExecutor, ToExecutor } from '../bus/local.js';
import { sizeMemory } from '../columns/memory.js';
import { joinSealFamily } from '../storage/seal.js';
import { optimiseLess } from '../support/compiler.js';
import { toFault } from '../support/errors.js';
import { holdSecret } from '../support/secrets.js';
import { warmEngine } from './engines.js';
import { runTask } from './task.js';

const [, , memory, temporary = '', family = ''] = process.argv;

joinSealFamily(family);
warmEngine();
optimiseLess();

// Only what is touched counts against the budget.
sizeMemory(1.25 * Number(memory));

function send(message: FromExecutor): void {
  process.send?.(message);
}

process.on('message', ({ task, secrets }: ToExecutor) => {
  for (const [handle, secret] of secrets) holdSecret(secret, handle);
  send({ type: 'started', executor: String(process.pid) });
  runTask(task, { memory: Number(memory), temporary }, (records) => send({ type: 'progress', records })).then(
    (result) => send({ type: 'result', result }),
    (error: unknown) => send({ type: 'fault', fault: toFault(error) }),
  );
});

// These can reach the whole process group, and are the parent's to act on.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
process.on('disconnect', () => {
  try {
    rmSync(temporary, { recursive: true, force: true });
  } finally {
    // A plain exit would wait for DuckDB's running query.
    process.kill(process.pid, 'SIGKILL');
  }
});
