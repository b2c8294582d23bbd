import { type Guess, guessedType } from '../../columns/types/guess.js';
import { assertDistinctNames } from '../../columns/types/stored-types.js';
import { type Input, inputLabel } from '../../storage/inputs/input.js';
import { ParquetryError } from '../../support/errors.js';
import { listed } from '../../support/format.js';
import { at } from '../../support/lists.js';
import type { List } from '../../support/long-list.js';
import type { Warn } from '../../support/warnings.js';
import type { SourceColumn } from '../column.js';
import type { TableSettings } from './table-keys.js';

type Settings = Pick<TableSettings, 'columns'> & { type: string; optional?: boolean | undefined };

/** What a file calls its fields. */
interface Naming {
  /** The names of a record's fields, for each number of fields that one may have. */
  layouts: string[][];
  /** The names as its header writes them. */
  header?: { names: string[] } | undefined;
}

/** The columns of files or sheets, united by name, after any known ones. */
export class UnitedColumns {
  readonly names: string[];
  /** By column, what the headers call one that the job renames. */
  readonly #headings: Map<string, string>;
  readonly #settings: Settings;
  readonly #warn: Warn;
  /** The file that gave the first columns, which may as well be the stranger among the others. */
  #origin: string | undefined;

  constructor(known: readonly SourceColumn[], settings: Settings, warn: Warn) {
    for (const names of settings.columns ?? []) {
      assertDistinctNames(
        names.map((name) => ({ name })),
        'Rename one in "columns".',
      );
    }
    this.names = known.map(({ name }) => name);
    this.#headings = new Map(known.flatMap(({ name, heading }) => (heading === undefined ? [] : [[name, heading]])));
    this.#settings = settings;
    this.#warn = warn;
  }

  add(naming: Naming, file: string): void {
    const { names } = this;
    if (names.length === 0) this.#origin = file;
    if (this.#settings.columns) this.#assertSameHeadings(naming, file);
    const lowered = (list: readonly string[]): Set<string> => new Set(list.map((name) => name.toLowerCase()));
    const [before, own] = [lowered(names), lowered(naming.layouts.flat())];
    const lacking = names.filter((name) => !own.has(name.toLowerCase()));
    if (names.length > 0 && lacking.length === names.length) throw this.#unrelated(file);
    const seen = new Set(before);
    const added = naming.layouts.flat().filter((name) => !seen.has(name.toLowerCase()) && seen.add(name.toLowerCase()));
    names.push(...added);
    if (!naming.header || before.size === 0 || this.#settings.optional) return;
    if (added.length > 0)
      this.#warn({ file, message: `it adds ${listed(added)}, which is NULL for files without it.` });
    if (lacking.length > 0) this.#warn({ file, message: `it lacks ${listed(lacking)}, which is NULL for its rows.` });
  }

  /** With no file to name them, the job's `columns` do. `lack` says what is wrong with the files if it has none either. */
  finish(inputs: List<Input>, lack: string): void {
    if (this.names.length === 0) this.add({ layouts: this.#settings.columns ?? [] }, '');
    const first = inputs.at(0);
    if (first && this.names.length === 0) throw new ParquetryError(`${inputLabel(first)} ${lack}`);
  }

  typedBy(guesses: readonly Guess[], from: string): SourceColumn[] {
    return this.names.map((name, position) => {
      const guess = at(guesses, position);
      return { name, type: guessedType(guess), from, guess, heading: this.#headings.get(name) };
    });
  }

  /** `columns` names fields by their place, so headers that differ would put values under the wrong name. */
  #assertSameHeadings({ header, layouts }: Naming, file: string): void {
    for (const [field, heading] of header?.names.entries() ?? []) {
      const name = layouts[0]?.[field] ?? '';
      const expected = this.#headings.get(name) ?? heading;
      this.#headings.set(name, expected);
      if (expected === heading) continue;
      throw new ParquetryError(
        `column ${field + 1} is "${heading}" in ${file}, and "${expected}" in the files before it. Remove "columns", so that the files unite by name.`,
      );
    }
  }

  #unrelated(file: string): ParquetryError {
    const [source, which] = this.#origin ? [` from ${this.#origin}`, 'the one that does not belong'] : ['', 'it'];
    const key = this.#settings.type === 'excel' ? 'sheet' : 'members';
    return new ParquetryError(
      `${file} has none of the table's columns, such as "${this.names[0]}"${source}. Give ${which} a job of its own, or leave it out with a glob or "${key}".`,
    );
  }
}
