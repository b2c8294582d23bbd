// An executor of the local bus: a child of the driver.
import type { FromExecutor, ToExecutor } from '../bus/local.js';
import { toFault } from '../support/errors.js';
import { holdSecret } from '../support/secrets.js';
import { runTask } from './task.js';

const memory = Number(process.argv[2]);

function send(message: FromExecutor): void {
  process.send?.(message);
}

process.on('message', ({ task, secrets }: ToExecutor) => {
  for (const [handle, secret] of secrets) holdSecret(secret, handle);
  send({ type: 'started', executor: String(process.pid) });
  runTask(task, memory, (records) => send({ type: 'progress', records })).then(
    (result) => send({ type: 'result', result }),
    (error: unknown) => send({ type: 'fault', fault: toFault(error) }),
  );
});

// Ctrl-C reaches the whole process group, and is the driver's to act on.
process.on('SIGINT', () => undefined);
// A plain exit would wait for DuckDB's running query.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
