import { randomUUID } from 'node:crypto';
import type { JobSpec, SentSpec } from '../../bus/messages.js';
import { guessedType, widerGuess } from '../../columns/types/guess.js';
import { type Column, isNested, TEXT } from '../../columns/types/stored-types.js';
import type { SourceColumn, WideningNeeded } from '../../sources/column.js';
import type { SourcePlan } from '../../sources/plan.js';
import type { Source } from '../../sources/source.js';
import { passesThrough } from '../../sql/transform.js';
import { putJson } from '../../storage/staging/staging.js';
import { fingerprint } from '../../support/hash.js';
import { at } from '../../support/lists.js';
import type { TableFiles } from '../../table/layout.js';
import type { JobContext } from '../context.js';
import { declaredType, settleSpec } from './settle-spec.js';

/** Staging a spec that is shorter than this would cost more than sending it with every task. */
const STAGED_FROM_LENGTH = 16_384;

export interface StagedSpec {
  spec: JobSpec;
  sent: SentSpec;
  /** Equal for specs whose tasks write the same files. */
  signature: string;
}

/** A job's schema, which widens as tasks report values that do not fit. */
export class JobSchema {
  readonly warnings: string[] = [];
  readonly misfits: (Column & { example: string })[] = [];
  columns: SourceColumn[];
  readonly #context: JobContext;
  readonly #source: Source;
  readonly #shared: unknown;
  readonly #tables: TableFiles[];
  #current: Promise<StagedSpec> | undefined;

  constructor(
    context: JobContext,
    source: Source,
    { columns, shared }: SourcePlan,
    tables: TableFiles[],
    published: readonly Column[] = [],
  ) {
    this.#context = context;
    this.#source = source;
    const { job } = context;
    // Only a type that the source itself chose, and that reaches the table, can have been widened.
    const isOwn = ({ name, field }: SourceColumn): boolean =>
      !field && !job.forColumns && !declaredType(job, name) && passesThrough(job, name);
    this.columns = columns.map((column) => (isOwn(column) ? asPublished(column, published) : column));
    this.#shared = shared;
    this.#tables = tables;
  }

  current(): Promise<StagedSpec> {
    this.#current ??= this.#stage(this.columns);
    return this.#current;
  }

  widen({ columns: misfits, seen }: WideningNeeded): void {
    const before = this.columns;
    const columns = (seen && this.#source.unite?.(before, seen)) ?? [...before];
    for (const { position, needs, example } of misfits) {
      const column = at(columns, position);
      const guess = column.guess && widerGuess(column.guess, needs);
      columns[position] = { ...column, type: guessedType(guess ?? needs), ...(guess && { guess }) };
      if (guess || column.type === TEXT) continue;
      this.misfits.push({ name: column.name, type: column.type, example });
      this.warnings.push(
        `"${column.name}" is stored as text, because ${column.type} cannot hold ${example}.` +
          (isNested(column.type) ? '' : ' To treat such rows as bad records instead, declare its type in "types".'),
      );
    }
    // Another task may have asked first.
    if (JSON.stringify(columns) === JSON.stringify(before)) return;
    this.columns = columns;
    this.#current = undefined;
    for (const [position, { name, type }] of columns.entries()) {
      if (type !== before[position]?.type) this.#context.emit({ event: 'job:widen', column: name, type });
    }
  }

  async #stage(columns: SourceColumn[]): Promise<StagedSpec> {
    const { job, engine, staging, numbered } = this.#context;
    const spec = await settleSpec(job, { columns, shared: this.#shared }, this.#tables, engine, numbered);
    const key = `_spec-${randomUUID()}.json`;
    const isSmall = JSON.stringify(spec).length < STAGED_FROM_LENGTH;
    if (!isSmall) await putJson(staging, key, spec);
    return { spec, sent: isSmall ? { key, contents: spec } : { key }, signature: signatureOf(spec) };
  }
}

/** Only a guess's first notation is used to read, and a password's handle is new in each run. */
function signatureOf(spec: JobSpec): string {
  const columns = spec.columns.map(({ name, type, declared, guess }) => [name, type, declared, guess?.[0]]);
  return fingerprint([{ ...spec, columns, source: null }, fingerprint(spec.source, 'password')]);
}

/** A column that an earlier run had to widen starts out as wide, though this run's values may not need it. */
function asPublished(column: SourceColumn, published: readonly Column[]): SourceColumn {
  const type = published.find(({ name }) => name === column.name)?.type;
  if (type === TEXT) return { ...column, type, ...(column.guess && { guess: [] }) };
  const first = column.guess?.findIndex((name) => guessedType([name]) === type) ?? -1;
  return type && first >= 0 ? { ...column, type, guess: column.guess?.slice(first) } : column;
}
