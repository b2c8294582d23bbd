import type { JobSpec, Misfitted } from '../bus/messages.js';
import { type Batch, type Decoder, type Reject, rawColumn } from '../sources/source.js';
import { excerpt } from '../support/format.js';
import { at } from '../support/lists.js';
import type { Engine } from '../table/engine.js';
import { guessColumns, widerGuess } from '../table/guess.js';
import type { Reading } from '../table/reading.js';
import { quoteName } from '../table/sql.js';

/** The error that stops a batch's query at the first value that does not fit. */
export const MISFIT_SIGNAL = 'parquetry: a value does not fit its type';

/** Gives a batch's raw values their types, and finds those that do not fit. */
export class Typing {
  readonly #columns: JobSpec['columns'];
  readonly #batch: Batch;
  readonly #values: string;
  /** By position, the condition under which a value does not fit. */
  readonly #misfits = new Map<number, string>();

  constructor(columns: JobSpec['columns'], decode: Decoder, batch: Batch) {
    this.#batch = batch;
    this.#columns = columns;
    this.#values = columns
      .map((column, position) => {
        const raw = rawColumn(position);
        const { value, misfit }: Reading = batch.plain?.includes(position)
          ? { value: raw }
          : decode(column, raw, column.declared);
        if (misfit) this.#misfits.set(position, misfit(`v${position}`));
        return `${value} AS v${position}`;
      })
      .join(', ');
  }

  /** The batch's rows, under the columns' names. A misfit stops the query, is left out, or is kept with whatever value it got. */
  query(onMisfit: 'stop' | 'skip' | 'keep'): string {
    const { relation } = this.#batch;
    const names = this.#columns.map(({ name }, position) => `v${position} AS ${quoteName(name)}`);
    const rows = `SELECT ${names.join(', ')} FROM ${this.#decoded(relation)}`;
    if (this.#misfits.size === 0 || onMisfit === 'keep') return rows;
    const action = onMisfit === 'stop' ? `error('${MISFIT_SIGNAL}')` : 'false';
    // OFFSET keeps a job's filter from being tested first, on a value that is not the source's.
    return `${rows} WHERE CASE WHEN ${[...this.#misfits.values()].join(' OR ')} THEN ${action} ELSE true END OFFSET 0`;
  }

  /** The columns whose type must widen. A declared type never does. */
  async tooNarrow(engine: Engine): Promise<Misfitted['columns']> {
    const { relation } = this.#batch;
    const open = [...this.#misfits].filter(([position]) => !at(this.#columns, position).declared);
    if (open.length === 0) return [];
    const firsts = open.map(
      ([position, misfit]) => `first(CAST(${rawColumn(position)} AS VARCHAR)) FILTER (${misfit})`,
    );
    const [examples = []] = await engine.rows<(string | null)[]>(
      `SELECT ${firsts.join(', ')} FROM ${this.#decoded(relation)}`,
    );
    const narrow = open.flatMap(([position], index) => {
      const example = examples[index];
      return typeof example === 'string'
        ? { position, example: excerpt(example), guess: at(this.#columns, position).guess }
        : [];
    });
    const guessed = narrow.filter(({ guess }) => guess).map(({ position }) => position);
    const candidates = [...new Set(narrow.flatMap(({ guess = [] }) => guess.slice(1)))];
    const seen = candidates.length > 0 ? await guessColumns(engine, relation, guessed.map(rawColumn), candidates) : [];
    return narrow.map(({ position, example, guess = [] }) => ({
      position,
      example,
      needs: widerGuess(guess.slice(1), seen[guessed.indexOf(position)] ?? []),
    }));
  }

  /** The first `most` rows with a value that does not fit its declared type. */
  async rejects(engine: Engine, most: number): Promise<Reject[]> {
    const batch = this.#batch;
    const firstMisfit = [...this.#misfits].map(([position, misfit]) => `WHEN ${misfit} THEN ${position}`);
    const values = this.#columns.map((_, position) => `CAST(${rawColumn(position)} AS VARCHAR)`);
    const numbered = `(SELECT row_number() OVER () - 1 AS place, * FROM ${batch.relation})`;
    const rows = await engine.rows<[bigint, number, (string | null)[]]>(`
      SELECT place, misfit, [${values.join(', ')}]
      FROM (SELECT *, CASE ${firstMisfit.join(' ')} END AS misfit FROM ${this.#decoded(numbered)})
      WHERE misfit IS NOT NULL LIMIT ${most}`);
    return rows.map(([place, position, texts]) => {
      const { name, declared, remedy } = at(this.#columns, position);
      const origin = batch.locate?.(Number(place));
      const record = Object.fromEntries(this.#columns.map((column, index) => [column.name, texts[index]]));
      const reason = `${excerpt(texts[position] ?? '')} in "${name}" does not fit ${declared}`;
      return { ...origin, raw: origin?.raw ?? JSON.stringify(record), reason, remedy };
    });
  }

  #decoded(relation: string): string {
    return `(SELECT *, ${this.#values} FROM ${relation})`;
  }
}
