import { about, ParquetryError } from '../support/errors.js';
import { at } from '../support/lists.js';
import type { Engine } from './engine.js';
import { emptyQuery, type TableFiles, tableNamed } from './layout.js';
import { joinedQuery, type Lookup } from './lookups.js';
import { convertValue } from './reading.js';
import { enclose, quoteName, quoteText } from './sql.js';
import { syntaxNodes } from './syntax.js';
import { assertDistinctNames, type Column, findColumn, isExactNumber, isFloat, storedType, TEXT } from './types.js';

/** A job's `lookups`, `filter` and `select`, as written. */
export interface ShapeSettings {
  lookups: { table: string; match: Record<string, string>; columns: Record<string, string> }[];
  filter?: string | undefined;
  select?: string[] | undefined;
  partition_by?: string[];
}

/** The row-by-row steps of a job, with every name resolved. */
export interface Shape {
  lookups: Lookup[];
  filter?: string | undefined;
  /** `from` is each expression's own type, where `columns` has the stored one. */
  select?: { list: string; from: string[] };
  columns: Column[];
}

/** Checks the steps against the source's columns and the other tables, and works out the columns that result. */
export async function resolveShape(
  engine: Engine,
  settings: ShapeSettings,
  input: readonly Column[],
  tables: readonly TableFiles[],
): Promise<Shape> {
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
      return { own: own.name, theirs: theirs.name, asText: own.type !== theirs.type && !bothNumbers };
    });
    const added = Object.entries(columns).map(([newName, theirName]) => ({
      name: newName,
      from: theirColumn(theirName),
    }));
    joined.push(...added.map((column) => ({ name: column.name, type: column.from.type })));
    assertDistinctNames(joined, `Rename the lookup's, as in "columns: { new_name: ${added[0]?.from.name} }".`);
    return {
      table: table.name,
      keys,
      columns: added.map((column) => ({
        name: column.name,
        theirs: column.from.name,
        isCarried: column.from.type === TEXT && isOnlyCarried(settings, column.name),
      })),
    };
  });

  const { filter } = settings;
  const rows = `(${emptyQuery(joined)})`;
  if (filter) await about('filter', () => assertRowByRow(engine, `SELECT 1 FROM ${rows} WHERE ${enclose(filter)}`));
  if (!settings.select) return { lookups, filter, columns: joined };

  const list = settings.select.map((expression) => `${expression}\n`).join(', ');
  const selected = await about('select', async () => {
    await assertRowByRow(engine, `SELECT ${list} FROM ${rows}`);
    const columns = await engine.describe(`SELECT ${list} FROM ${rows}`);
    assertDistinctNames(columns, 'To change a column, write "* REPLACE (expression AS name)".');
    return columns;
  });
  return {
    lookups,
    filter,
    select: { list, from: selected.map(({ type }) => type.toString()) },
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

/** Applies the steps to a query. `keep` wraps each condition that drops rows, so that the caller can count them. */
export function shapedQuery(input: string, shape: Shape, keep: (condition: string) => string): string {
  let query = joinedQuery(input, shape.lookups);
  if (shape.filter) query = `SELECT * FROM (${query}) WHERE ${keep(enclose(shape.filter))}`;
  if (!shape.select) return query;

  const { list, from } = shape.select;
  const carried = shape.lookups.flatMap(({ columns }) =>
    columns.flatMap(({ name, isCarried }) => (isCarried ? name : [])),
  );
  const stored = shape.columns.map(({ name, type }, index) => {
    const { value, misfit } = convertValue(`s${index}`, at(from, index), type);
    const refusal = quoteText(`select: "${name}" has a value that ${type} cannot hold. Cast it to VARCHAR.`);
    if (carried.includes(name)) return `s${index} AS ${quoteName(name)}`;
    return `${misfit ? `CASE WHEN ${misfit(value)} THEN error(${refusal}) ELSE ${value} END` : value} AS ${quoteName(name)}`;
  });
  const aliases = shape.columns.map((_, index) => `s${index}`);
  return `SELECT ${stored.join(', ')} FROM (SELECT ${list} FROM (${query})) selected(${aliases.join(', ')})`;
}

/** Whether a column of the source reaches the table under its own name, with its values untouched. */
export function passesThrough({ select }: ShapeSettings, name: string): boolean {
  const forms = [name.toLowerCase(), quoteName(name).toLowerCase()];
  const plain = ['*', ...forms, ...forms.flatMap((from) => forms.map((to) => `${from} as ${to}`))];
  return !select || select.some((expression) => plain.includes(expression.trim().toLowerCase()));
}

/** Only for a table with no partitions, whose row groups are large. */
function isOnlyCarried(
  { lookups, filter = '', select, partition_by: keys = [] }: ShapeSettings,
  name: string,
): boolean {
  const others = (select ?? []).filter((expression) => expression.trim() !== name && expression.trim() !== '*');
  const uses = [filter, ...others, ...lookups.flatMap(({ match }) => Object.keys(match))].join(' ');
  const words = uses.toLowerCase().split(/\W+/);
  const isSeen = !/^\w+$/.test(name) || words.includes(name.toLowerCase()) || /\*|columns|#/i.test(uses);
  return keys.length === 0 && !isSeen && passesThrough({ lookups, select }, name);
}
