import { type ChildProcess, fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pLimit, { type LimitFunction } from 'p-limit';
import { sealFamily } from '../storage/seal.js';
import { type Fault, ParquetryError } from '../support/errors.js';
import { packageFile } from '../support/release.js';
import { heldSecrets } from '../support/secrets.js';
import type { Bus, TaskOptions } from './bus.js';
import type { ResultOf, Task, TaskEvent } from './messages.js';

/** Its arguments are its memory in bytes, a folder that it may make for temporary files, and its parent's `sealFamily`. */
const PROGRAM = packageFile('dist/executor/process.js');
const STDERR_KEPT = 4096;

/**
 * The heap is small and the buffers that pass through it are large, so marking in steps would hardly ever stop.
 * A worker has one core, so threads that help to collect would only add work.
 * The last two keep Node from taking a stack trace at each `new Buffer` in parquetjs-lite, to see whether to warn.
 */
export const WORKER_FLAGS = [
  '--no-incremental-marking',
  '--single-threaded-gc',
  '--max-semi-space-size=4',
  '--expose-gc',
  '--pending-deprecation',
  '--no-deprecation',
];

/**
 * By default, glibc gives each freed page buffer back to the system, which must then clear it again for the next.
 * With one arena, what one thread has freed serves the others too.
 */
const KEEP_FREED_MEMORY = {
  MALLOC_MMAP_THRESHOLD_: String(2 ** 24),
  MALLOC_TRIM_THRESHOLD_: String(2 ** 27),
  MALLOC_ARENA_MAX: '1',
};

export interface ToExecutor {
  task: Task;
  /** Passwords written in the job file. They go only to our own children, and beside the task. */
  secrets: [handle: string, secret: string][];
}

export type FromExecutor = TaskEvent | { type: 'result'; result: ResultOf<Task> } | { type: 'fault'; fault: Fault };

export interface Resources {
  workers: number;
  memoryPerWorker: number;
}

/** Child processes, started as they are needed, that each run one task at a time. */
export class LocalBus implements Bus {
  readonly capacity: number;
  readonly #resources: Resources;
  readonly #limit: LimitFunction;
  readonly #idle: Executor[];

  /** One process loads at once, while there is no task yet. */
  constructor(resources: Resources) {
    this.capacity = resources.workers;
    this.#resources = resources;
    this.#limit = pLimit(resources.workers);
    this.#idle = [new Executor(resources)];
  }

  warmUp(): void {
    while (this.#idle.length + this.#limit.activeCount < this.capacity) this.#idle.push(new Executor(this.#resources));
  }

  run<T extends Task>(task: T, { onEvent, signal }: TaskOptions): Promise<ResultOf<T>> {
    return this.#limit(async () => {
      signal.throwIfAborted();
      const idle = this.#idle.pop();
      const executor = idle?.isAlive ? idle : new Executor(this.#resources);
      const stop = (): void => void executor.stop();
      signal.addEventListener('abort', stop);
      try {
        return (await executor.run(task, onEvent)) as ResultOf<T>;
      } finally {
        signal.removeEventListener('abort', stop);
        if (executor.isAlive) this.#idle.push(executor);
      }
    });
  }

  close(): Promise<void> {
    return this.rest();
  }

  async rest(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map((executor) => executor.stop()));
  }
}

class Executor {
  isAlive = true;
  readonly #child: ChildProcess;
  /** Resolves, to the cause, when the process has ended. */
  readonly #ended: Promise<string>;
  /** Fails the latest task. If each task listened to `#ended` itself, all of them would stay in memory. */
  #fail: ((error: Error) => void) | undefined;

  constructor({ memoryPerWorker }: Resources) {
    const temporary = join(tmpdir(), `parquetry-${randomUUID()}`);
    this.#child = fork(PROGRAM, [String(memoryPerWorker), temporary, sealFamily()], {
      execArgv: WORKER_FLAGS,
      env: { ...KEEP_FREED_MEMORY, ...process.env },
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    let stderr = '';
    this.#child.stderr?.on('data', (text: Buffer) => {
      stderr = `${stderr}${text}`.slice(-STDERR_KEPT);
    });
    this.#ended = new Promise<string>((resolve) => {
      this.#child.on('error', (error) => resolve(error.message));
      this.#child.on('close', (code, signal) =>
        resolve(/^(\w*Error|FATAL).*/m.exec(stderr)?.[0] ?? signal ?? `exit code ${code}`),
      );
    }).finally(() => {
      this.isAlive = false;
      return rm(temporary, { recursive: true, force: true }).catch(() => undefined);
    });
    this.#ended.then((cause) => {
      const hint = cause === 'SIGKILL' ? '; if the system is short of memory, lower --workers' : '';
      this.#fail?.(new ParquetryError(`an executor died (${cause}${hint})`, 'passing'));
    });
  }

  run(task: Task, onEvent: (event: TaskEvent) => void): Promise<ResultOf<Task>> {
    return new Promise((resolve, reject) => {
      this.#child.removeAllListeners('message').on('message', (message: FromExecutor) => {
        if (message.type === 'result') resolve(message.result);
        else if (message.type === 'fault') reject(new ParquetryError(message.fault.message, message.fault.kind));
        else onEvent(message);
      });
      this.#fail = reject;
      this.#child.send({ task, secrets: heldSecrets() } satisfies ToExecutor);
    });
  }

  /** An executor has nothing to save: what it staged counts only once the driver has accepted it. */
  async stop(): Promise<void> {
    this.isAlive = false;
    this.#child.kill('SIGKILL');
    await this.#ended;
  }
}
