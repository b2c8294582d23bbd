// Has DuckDB give a type to the values that the kernel left as text, and finds those that do not fit.

import type { JobSpec } from '../../bus/messages.js';
import type { Reject, Spelling } from '../../columns/batch.js';
import { staysText } from '../../columns/builder.js';
import { rowsWithValue } from '../../columns/groups.js';
import { Slot } from '../../columns/kinds.js';
import type { RowBuffer } from '../../columns/row-buffer.js';
import {
  bytesOf,
  type Leaf,
  onlyLeaf,
  type Rows,
  type Series,
  seriesOf,
  slotsOf,
  textAt,
  textsOf,
} from '../../columns/series.js';
import type { Reading } from '../../columns/types/reading.js';
import { TEXT } from '../../columns/types/stored-types.js';
import { unparsedText, withParsed } from '../../columns/unparsed.js';
import type { Decoder, WideningNeeded } from '../../sources/column.js';
import { misfitReject } from '../../sources/rejects.js';
import { evaluate, rawColumn, type SqlWorkspace, withRelation } from '../../sql/evaluate.js';
import { ROW_NUMBER } from '../../sql/fragments.js';
import { widerNeeds } from '../../sql/guess-columns.js';
import { excerpt } from '../../support/format.js';
import { at } from '../../support/lists.js';

const RAW = rawColumn(0);

export interface Typed {
  columns: Series[];
  /** Those whose values all fit. */
  rows: Rows;
  /** The first of the others. */
  rejects: Reject[];
}

export class Typing {
  readonly #columns: JobSpec['columns'];
  readonly #readings: Reading[];
  /** Positions of the columns whose misfits are bad records. */
  readonly #rejecting: number[];
  readonly types: string[];

  constructor(columns: JobSpec['columns'], decode: Decoder) {
    this.#columns = columns;
    this.#readings = columns.map((column) => decode(column, RAW, column.declared));
    this.#rejecting = columns.flatMap(({ declared }, position) =>
      declared && this.#readings[position]?.misfit ? position : [],
    );
    this.types = columns.map(({ type, declared }) => declared ?? type);
  }

  /** Whether any row so far may turn out to be a bad record. */
  mayReject({ builder, spellings }: RowBuffer): boolean {
    return this.#rejecting.some(
      (position) => builder.hasUnparsed(position) || staysText(at(this.types, position), at(spellings, position)),
    );
  }

  /** How many columns DuckDB must read in full. */
  columnsInSql(spellings: readonly Spelling[]): number {
    return spellings.filter((spelling, position) => this.#needsSql(position, spelling)).length;
  }

  async apply(
    workspace: SqlWorkspace,
    held: RowBuffer,
    given: Rows,
    mostRejects: number,
  ): Promise<Typed | WideningNeeded> {
    const columns = held.builder.finish();
    const misfits = new Map<number, Leaf>();
    const tooNarrow: WideningNeeded['columns'] = [];
    for (const [position, series] of columns.entries()) {
      const [leaf, spelling] = [at(series.leaves, 0), at(held.spellings, position)];
      if (leaf.hasUnparsed && spelling === 'postgres') {
        tooNarrow.push(binaryMisfit(leaf, position));
        continue;
      }
      const text = this.#textOf(workspace, leaf, position, spelling);
      if (!text) continue;
      const [value, misfit] = await this.#read(workspace, text, position, given);
      columns[position] =
        text === leaf ? value : seriesOf(withParsed(onlyLeaf(series), onlyLeaf(value), given, workspace.pool));
      const [first] = misfit.entries > 1 ? rowsWithValue(misfit, given, true, workspace.pool) : [];
      if (first === undefined) continue;
      if (at(this.#columns, position).declared) misfits.set(position, misfit);
      else {
        const needs = await widerNeeds(workspace.engine, textsOf(text), at(this.#columns, position).guess);
        tooNarrow.push({ position, example: excerpt(textAt(misfit, first) ?? ''), needs });
      }
    }
    if (tooNarrow.length > 0) return { outcome: 'misfitted', columns: tooNarrow };

    const rows = [...misfits.values()].reduce(
      (left, misfit) => rowsWithValue(misfit, left, false, workspace.pool),
      given,
    );
    if (rows.length === given.length) return { columns, rows, rejects: [] };
    const isBad = [...misfits.values()].map(slotsOf);
    const bad = given.filter((row) => isBad.some((slots) => slots[row])).subarray(0, mostRejects);
    return { columns, rows, rejects: await this.#rejects(workspace, held, columns, misfits, bad) };
  }

  /** What there is left to read of a column. */
  #textOf({ pool }: SqlWorkspace, leaf: Leaf, position: number, spelling: Spelling): Leaf | undefined {
    if (leaf.hasUnparsed) return unparsedText(leaf, pool);
    const isEmptyText = at(this.types, position) === TEXT && leaf.entries === 1;
    return this.#needsSql(position, spelling) && !isEmptyText ? leaf : undefined;
  }

  #needsSql(position: number, spelling: Spelling): boolean {
    const [type, { value, misfit }] = [at(this.types, position), at(this.#readings, position)];
    return staysText(type, spelling) && !(type === TEXT && value === RAW && !misfit);
  }

  /** Gives each row's value, and its text where it does not fit. */
  async #read(workspace: SqlWorkspace, text: Leaf, position: number, rows: Rows): Promise<[Series, Leaf]> {
    const { value, misfit } = at(this.#readings, position);
    const query = (relation: string): string => `
      SELECT place, if(is_misfit, NULL, v), if(is_misfit, ${RAW}, NULL)
      FROM (SELECT *, ${misfit?.('v') ?? 'false'} AS is_misfit FROM (SELECT ${ROW_NUMBER} AS place, ${RAW}, ${value} AS v FROM ${relation}))`;
    const results = await evaluate(
      workspace,
      { inputs: [seriesOf(text)], query, types: [at(this.types, position), TEXT] },
      rows,
    );
    return [at(results, 0), onlyLeaf(at(results, 1))];
  }

  async #rejects(
    workspace: SqlWorkspace,
    held: RowBuffer,
    columns: readonly Series[],
    misfits: ReadonlyMap<number, Leaf>,
    bad: Int32Array,
  ): Promise<Reject[]> {
    const rows = workspace.pool.copy(bad);
    const printed = await withRelation(workspace, { inputs: columns }, rows, (relation) =>
      workspace.engine.rows<(string | null)[]>(
        `SELECT CAST(COLUMNS(*) AS VARCHAR) FROM ${relation} ORDER BY ${ROW_NUMBER}`,
      ),
    );
    return [...rows].map((row, index) => {
      const texts = at(printed, index);
      const unfit = [...misfits].filter(([, misfit]) => textAt(misfit, row) !== null);
      for (const [position, misfit] of unfit) texts[position] = textAt(misfit, row);
      return misfitReject(this.#columns, at(unfit, 0)[0], texts, held.originOf(row));
    });
  }
}

/** Only text holds the few dates and times of PostgreSQL's that Parquet's types do not. */
function binaryMisfit(leaf: Leaf, position: number): WideningNeeded['columns'][number] {
  const bytes = bytesOf(leaf, (slotsOf(leaf).find((slot) => (slot & Slot.Unparsed) !== 0) ?? 0) & Slot.EntryMask);
  const isInfinite = bytes.every((byte, index) => byte === (index === 0 ? 0x7f : 0xff));
  const example = bytes.readInt8() < 0 ? '"-infinity"' : isInfinite ? '"infinity"' : 'a year past 294246';
  return { position, needs: [], example };
}
