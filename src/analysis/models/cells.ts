import type { ModelSettings } from '../../jobs/models.js';
import type { Engine } from '../../sql/engine.js';
import { enclose } from '../../sql/fragments.js';
import { ParquetryError } from '../../support/errors.js';
import { counted, formatNumber } from '../../support/format.js';
import { at, sum } from '../../support/lists.js';
import { quoteName } from '../../support/quoting.js';
import type { Level } from './model.js';
import { drawnRows } from './split.js';

const MAX_CELLS = 10_000_000;
const CELLS = '__parquetry_cells';

/** Rows by label. */
export interface Counts {
  yes: Float64Array;
  no: Float64Array;
}

/** The distinct combinations of the features, with how many rows have each. Every array has an item for each. */
export interface Cells {
  size: number;
  categorical: { columns: string[]; levels: Level[][]; codes: Int32Array }[];
  numeric: { expression: string; values: Float64Array }[];
  train: Counts;
  test: Counts;
  /** Rows with no label, or with a quantity that is NULL or not finite. */
  unusable: number;
}

/** The table's rows, counted by features, label and side of the split. */
export function cellsQuery({ table, filter, label, categorical, numeric, test }: ModelSettings): string {
  const features = [
    ...columnsOf(categorical).map((name, index) => `${quoteName(name)} AS k${index}`),
    ...numeric.map((expression, index) => `CAST(${enclose(expression)} AS DOUBLE) AS x${index}`),
  ];
  const isTest = typeof test === 'object' ? `${enclose(test.where)} IS TRUE` : 'false';
  return `SELECT *, count(*) AS n FROM (
    SELECT ${features.join(', ')}, CAST(${enclose(label)} AS BOOLEAN) AS label, ${isTest} AS is_test
    FROM ${quoteName(table)} WHERE ${enclose(filter ?? 'true')}
  ) GROUP BY ALL`;
}

function columnsOf(categorical: ModelSettings['categorical']): string[] {
  return [...new Set(categorical.flat())];
}

export async function readCells(engine: Engine, settings: ModelSettings): Promise<Cells> {
  const { categorical, numeric, test, seed } = settings;
  const names = columnsOf(categorical);
  const keys = categorical.map((columns) => columns.map((name) => `k${names.indexOf(name)}`));
  const quantities = numeric.map((_, index) => `x${index}`);
  const features = [...names.map((_, index) => `k${index}`), ...quantities];
  const isUsable = ['label IS NOT NULL', ...quantities.map((name) => `isfinite(${name}) IS TRUE`)].join(' AND ');
  // Rows that are alike cannot be told apart, so a hash of their values decides how many of them are tested on.
  const texts = [seed, ...features, 'label'].map((value) => `coalesce(CAST(${value} AS VARCHAR), '')`);
  const draw = `CAST('0x' || left(md5(concat_ws('|', ${texts.join(', ')})), 8) AS BIGINT) / 2 ** 32`;
  await engine.run(`CREATE OR REPLACE TEMP TABLE ${CELLS} AS
    SELECT *, ${isUsable} AS is_usable, ${draw} AS draw FROM (${cellsQuery(settings)})`);
  const size = await engine.count(`SELECT count(*) FROM ${CELLS} WHERE is_usable`);
  if (size > MAX_CELLS) {
    throw new ParquetryError(
      `its features have ${counted(size, 'combination')}, and the most is ${formatNumber(MAX_CELLS)}. Round the numeric ones, or use fewer.`,
    );
  }
  // In a fixed order, sums come out the same in every run.
  await engine.run(`CREATE OR REPLACE TEMP TABLE ${CELLS}_sorted AS FROM ${CELLS} WHERE is_usable ORDER BY ALL`);
  const column = async <T extends Int32Array | Float64Array>(into: T, value: string, join = ''): Promise<T> => {
    let filled = 0;
    const result = await engine.result(
      `SELECT CAST(${value} AS DOUBLE) FROM ${CELLS}_sorted cell ${join} ORDER BY cell.rowid`,
    );
    for await (const chunk of result) chunk.visitColumnValues(0, (item) => (into[filled++] = item as number));
    return into;
  };
  const read = (value: string): Promise<Float64Array> => column(new Float64Array(size), value);
  const [rows, labels] = [await read('n'), await read('label')];
  const tested =
    typeof test === 'object'
      ? await read('if(is_test, n, 0)')
      : (await read('draw')).map((each, cell) => drawnRows(at(rows, cell), test, each));
  const counts = (of: Float64Array): Counts => ({
    yes: of.map((count, cell) => count * at(labels, cell)),
    no: of.map((count, cell) => count * (1 - at(labels, cell))),
  });
  const unusable = await engine.count(`SELECT sum(n) FROM ${CELLS} WHERE NOT is_usable`);
  const cells: Cells = {
    size,
    categorical: [],
    numeric: [],
    train: counts(rows.map((count, cell) => count - at(tested, cell))),
    test: counts(tested),
    unusable,
  };
  for (const [index, columns] of categorical.entries()) {
    const key = at(keys, index);
    const distinct = `SELECT row_number() OVER (ORDER BY ${key}) - 1 AS code, * FROM (SELECT DISTINCT ${key} FROM ${CELLS}_sorted)`;
    const levels = await engine.rows<Level[]>(
      `SELECT ${key.map((name) => `CAST(${name} AS VARCHAR)`)} FROM (${distinct}) ORDER BY code`,
    );
    const on = key.map((name) => `cell.${name} IS NOT DISTINCT FROM level.${name}`).join(' AND ');
    cells.categorical.push({
      columns,
      levels,
      codes: await column(new Int32Array(size), 'code', `JOIN (${distinct}) level ON ${on}`),
    });
  }
  for (const [index, expression] of numeric.entries()) {
    cells.numeric.push({ expression, values: await read(at(quantities, index)) });
  }
  await engine.run(`DROP TABLE ${CELLS}; DROP TABLE ${CELLS}_sorted`);
  return cells;
}

export function total(...counts: Float64Array[]): number {
  return sum(counts, (each) => each.reduce((all, count) => all + count, 0));
}

/** Of values that each stand for as many rows as the counts say together. */
export function moments(values: Float64Array, ...counts: Float64Array[]): { mean: number; variance: number } {
  const average = (of: (value: number) => number): number =>
    sum(counts, (each) => each.reduce((all, count, cell) => all + count * of(values[cell] as number), 0)) /
    total(...counts);
  const mean = average((value) => value);
  return { mean, variance: average((value) => (value - mean) ** 2) };
}
