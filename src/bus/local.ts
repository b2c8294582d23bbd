import { type ChildProcess, fork } from 'node:child_process';
import pLimit, { type LimitFunction } from 'p-limit';
import { type Fault, ParquetryError } from '../support/errors.js';
import { heldSecrets } from '../support/secrets.js';
import type { Bus } from './bus.js';
import type { ResultOf, Task, TaskEvent } from './messages.js';

const STDERR_KEPT = 4096;

export interface ToExecutor {
  task: Task;
  /** Passwords written in the job file. They go only to our own children, and beside the task. */
  secrets: [handle: string, secret: string][];
}

export type FromExecutor = TaskEvent | { type: 'result'; result: ResultOf<Task> } | { type: 'fault'; fault: Fault };

export interface LocalBusOptions {
  /** The executor's program. Its one argument is its memory in bytes. */
  program: URL;
  workers: number;
  memoryPerWorker: number;
}

/** Child processes, started as they are needed, that each run one task at a time. */
export class LocalBus implements Bus {
  readonly capacity: number;
  readonly #options: LocalBusOptions;
  readonly #limit: LimitFunction;
  readonly #idle: Executor[];

  constructor(options: LocalBusOptions) {
    this.capacity = options.workers;
    this.#options = options;
    this.#limit = pLimit(options.workers);
    // The first loads while the driver plans.
    this.#idle = [new Executor(options)];
  }

  run<T extends Task>(task: T, onEvent: (event: TaskEvent) => void, signal: AbortSignal): Promise<ResultOf<T>> {
    return this.#limit(async () => {
      signal.throwIfAborted();
      const idle = this.#idle.pop();
      const executor = idle?.isAlive ? idle : new Executor(this.#options);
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

  async close(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map((executor) => executor.stop()));
  }
}

class Executor {
  isAlive = true;
  readonly #child: ChildProcess;
  /** Resolves, to the cause, when the process has ended. */
  readonly #ended: Promise<string>;

  constructor({ program, memoryPerWorker }: LocalBusOptions) {
    this.#child = fork(program, [String(memoryPerWorker)], {
      execArgv: [],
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
    });
  }

  run(task: Task, onEvent: (event: TaskEvent) => void): Promise<ResultOf<Task>> {
    return new Promise((resolve, reject) => {
      this.#child.removeAllListeners('message').on('message', (message: FromExecutor) => {
        if (message.type === 'result') resolve(message.result);
        else if (message.type === 'fault') reject(new ParquetryError(message.fault.message, message.fault.kind));
        else onEvent(message);
      });
      this.#ended.then((cause) => {
        const hint = cause === 'SIGKILL' ? '; if the system is short of memory, lower --workers' : '';
        reject(new ParquetryError(`an executor died (${cause}${hint})`, 'passing'));
      });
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
