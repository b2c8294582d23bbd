import { randomUUID } from 'node:crypto';
import type { JobSpec, Misfitted } from '../bus/messages.js';
import type { SourceColumn, SourcePlan } from '../sources/source.js';
import { putJson } from '../storage/staging.js';
import { at } from '../support/lists.js';
import { guessedType, isGuess, widerGuess } from '../table/guess.js';
import type { TableFiles } from '../table/layout.js';
import { passesThrough } from '../table/shape.js';
import { type Column, isNested, TEXT } from '../table/types.js';
import type { JobContext } from './context.js';
import { declaredType, settleSpec } from './spec.js';

export interface StagedSpec {
  spec: JobSpec;
  key: string;
  /** Equal for specs whose tasks write the same files. */
  signature: string;
}

/** A job's schema, which widens as tasks report values that do not fit. */
export class JobSchema {
  readonly warnings: string[] = [];
  readonly #context: JobContext;
  readonly #shared: unknown;
  readonly #tables: TableFiles[];
  readonly #columns: SourceColumn[];
  #current: Promise<StagedSpec> | undefined;

  constructor(
    context: JobContext,
    { columns, shared }: SourcePlan,
    tables: TableFiles[],
    published: readonly Column[] = [],
  ) {
    this.#context = context;
    const { job } = context;
    // Only a type that the source itself chose, and that reaches the table, can have been widened.
    const isOwn = ({ name }: SourceColumn): boolean =>
      !job.forColumns && !declaredType(job, name) && passesThrough(job, name);
    this.#columns = columns.map((column) => (isOwn(column) ? asPublished(column, published) : column));
    this.#shared = shared;
    this.#tables = tables;
  }

  current(): Promise<StagedSpec> {
    this.#current ??= this.#stage([...this.#columns]);
    return this.#current;
  }

  widen({ columns }: Misfitted): void {
    for (const { position, needs, example } of columns) {
      const column = at(this.#columns, position);
      const guess = column.guess && widerGuess(column.guess, needs);
      const type = guessedType(guess ?? needs);
      // Another task may have asked first.
      if (type === column.type && guess === column.guess) continue;
      this.#columns[position] = { ...column, type, ...(guess && { guess }) };
      this.#current = undefined;
      this.#context.emit({ event: 'job:widen', column: column.name, type });
      if (guess) continue;
      this.warnings.push(
        `"${column.name}" is stored as text, because ${column.type} cannot hold ${example}.` +
          (isNested(column.type) ? '' : ' To treat such rows as bad records instead, declare its type in "types".'),
      );
    }
  }

  async #stage(columns: SourceColumn[]): Promise<StagedSpec> {
    const { job, engine, staging } = this.#context;
    const spec = await settleSpec(job, { columns, shared: this.#shared }, this.#tables, engine);
    const key = `_specs/${randomUUID()}.json`;
    await putJson(staging, key, spec);
    return { spec, key, signature: columns.map(({ type }) => type).join() };
  }
}

/** A column that an earlier run had to widen starts out as wide, though this run's values may not need it. */
function asPublished(column: SourceColumn, published: readonly Column[]): SourceColumn {
  const type = published.find(({ name }) => name === column.name)?.type;
  if (!column.guess) return type === TEXT ? { ...column, type } : column;
  const guess = type && isGuess(type) ? widerGuess(column.guess, type) : column.guess;
  return guessedType(guess) === type ? { ...column, type, guess } : column;
}
