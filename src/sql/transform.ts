import {
  assertDistinctNames,
  type Column,
  findColumn,
  isExactNumber,
  isFloat,
  storedType,
} from '../columns/types/stored-types.js';
import { about, ParquetryError } from '../support/errors.js';
import { quoteName } from '../support/quoting.js';
import { type Dependency, findDependencies } from './dependencies.js';
import type { Engine } from './engine.js';
import { emptyQuery, enclose, ROW_NUMBER } from './fragments.js';
import type { Lookup } from './lookups.js';
import { syntaxNodes } from './syntax.js';
import { type SqlTable, tableNamed } from './tables.js';

/** A job's `lookups`, `filter` and `select`, as written. */
export interface TransformSettings {
  lookups: { table: string; match: Record<string, string>; columns: Record<string, string> }[];
  filter?: string | undefined;
  select?: string[] | undefined;
}

/** The row-by-row steps of a job, with every name resolved. */
export interface Transform {
  lookups: Lookup[];
  /** The source's columns, and then those that the lookups add. */
  inputs: Column[];
  filter?: { condition: string; dependency: Dependency | undefined } | undefined;
  /** `from` is each expression's own type, where `columns` has the stored one. */
  select?: { list: string; from: string[]; dependencies: Dependency[] | undefined };
  columns: Column[];
}

/** Checks the steps against the source's columns and the other tables, and works out the columns that result. */
export async function resolveTransform(
  engine: Engine,
  settings: TransformSettings,
  input: readonly Column[],
  tables: readonly Omit<SqlTable, 'query'>[],
): Promise<Transform> {
  const joined = [...input];
  const lookups = settings.lookups.map(({ table: name, match, columns }): Lookup => {
    const table = tableNamed(tables, name);
    const theirColumn = (column: string): Column => findColumn(table.columns, column, `lookups, in "${name}"`);
    const keys = Object.entries(match).map(([ownName, theirName]) => {
      const [own, theirs] = [findColumn(joined, ownName, 'lookups'), theirColumn(theirName)];
      const bothNumbers = [own, theirs].every(({ type }) => isExactNumber(type) || isFloat(type));
      if (!bothNumbers && (isFloat(own.type) || isFloat(theirs.type))) {
        throw new ParquetryError(
          `lookups: "${own.name}" is ${own.type} and "${theirs.name}" of "${name}" is ${theirs.type}. Set "types" to make them alike.`,
        );
      }
      return {
        own: own.name,
        position: joined.indexOf(own),
        theirs: theirs.name,
        asText: own.type !== theirs.type && !bothNumbers,
      };
    });
    const added = Object.entries(columns).map(([newName, theirName]) => ({
      name: newName,
      from: theirColumn(theirName),
    }));
    joined.push(...added.map((column) => ({ name: column.name, type: column.from.type })));
    assertDistinctNames(joined, `Rename the lookup's, as in "columns: { new_name: ${added[0]?.from.name} }".`);
    return { table: table.name, keys, columns: added.map((column) => column.from) };
  });

  const rows = `(${emptyQuery(joined)})`;
  async function dependenciesOf(list: string, count: number): Promise<Dependency[] | undefined> {
    const dependencies = await findDependencies(engine, list, joined);
    if (dependencies?.length === count) return dependencies;
    if (!joined.some(({ name }) => name.toLowerCase() === ROW_NUMBER)) return undefined;
    throw new ParquetryError(
      `a subquery or COLUMNS cannot be used beside a column named "${ROW_NUMBER}". Move it to a "sql" job.`,
    );
  }
  async function resolveFilter(condition: string): Promise<Transform['filter']> {
    await assertRowByRow(engine, `SELECT 1 FROM ${rows} WHERE ${enclose(condition)}`);
    // COLUMNS(…) makes several conditions of one.
    return { condition, dependency: (await dependenciesOf(enclose(condition), 1))?.[0] };
  }
  const { filter: condition } = settings;
  const filter = condition ? await about('filter', () => resolveFilter(condition)) : undefined;
  if (!settings.select) return { lookups, inputs: joined, filter, columns: joined };

  const list = settings.select.map((expression) => `${expression}\n`).join(', ');
  const selected = await about('select', async () => {
    await assertRowByRow(engine, `SELECT ${list} FROM ${rows}`);
    const columns = await engine.describe(`SELECT ${list} FROM ${rows}`);
    assertDistinctNames(columns, 'To change a column, write "* REPLACE (expression AS name)".');
    return columns;
  });
  return {
    lookups,
    inputs: joined,
    filter,
    select: {
      list,
      from: selected.map(({ type }) => type.toString()),
      dependencies: await about('select', () => dependenciesOf(list, selected.length)),
    },
    columns: selected.map(({ name, type }) => ({ name, type: storedType(type) })),
  };
}

/** A task sees only a part of the table, so anything that looks across rows would be wrong. */
async function assertRowByRow(engine: Engine, query: string): Promise<void> {
  const nodes = await syntaxNodes(engine, query);
  const acrossRows = nodes.some(
    (node) => node.class === 'WINDOW' || node.type === 'DISTINCT_MODIFIER' || node.function_name === 'unnest',
  );
  // Only an aggregate makes a row out of none.
  if (acrossRows || (await engine.rows(query)).length > 0) {
    throw new ParquetryError(
      'this must give one result for each row. Put aggregates, windows, DISTINCT and unnest in a "sql" job.',
    );
  }
}

/** Whether a column of the source reaches the table under its own name, with its values untouched. */
export function passesThrough({ select }: TransformSettings, name: string): boolean {
  const forms = [name.toLowerCase(), quoteName(name).toLowerCase()];
  const plain = ['*', ...forms, ...forms.flatMap((from) => forms.map((to) => `${from} as ${to}`))];
  const isCopied = (expression: string): boolean =>
    plain.includes(expression) ||
    (/^\*\s*(exclude|replace)\b/.test(expression) && !wordsOf(expression).includes(wordsOf(name.toLowerCase())));
  return !select || select.some((expression) => isCopied(expression.trim().toLowerCase()));
}

/** Whether the filter, or a lookup before it, may read a column. When in doubt, it says so. */
export function mayFilterBy({ filter, lookups }: TransformSettings, name: string): boolean {
  if (filter === undefined) return false;
  const text = [filter, ...lookups.flatMap(({ match }) => Object.keys(match))].join(' ').toLowerCase();
  return /columns\s*\(|#\d/.test(text) || wordsOf(text).includes(wordsOf(name.toLowerCase()));
}

/** With one space before, between and after them. */
function wordsOf(text: string): string {
  return ` ${text} `.replace(/[^\p{L}\p{N}_]+/gu, ' ');
}
