import { findColumn } from '../../columns/types/stored-types.js';
import type { ViewSettings } from '../../jobs/views.js';
import { enclose } from '../../sql/fragments.js';
import { ParquetryError } from '../../support/errors.js';
import { counted, excerpt, formatNumber, listed, naturally } from '../../support/format.js';
import { groupBy } from '../../support/lists.js';
import { quoteName } from '../../support/quoting.js';
import type { SavedModel } from '../models/model.js';
import { queryResult } from '../query.js';
import { readSaved, type Saved } from '../saved.js';
import type { Session } from '../session.js';
import type { Value } from '../values.js';
import type { ExplorerView, LinesView, MapView, Outline, View } from './view.js';

const MAX_ROWS = 100_000;

/** About ten metres. */
const MAP_DECIMALS = 4;

/** By name, the type to read a column as. A name that ends in `?` may be absent. */
type Wanted = Record<string, 'VARCHAR' | 'DOUBLE'>;

export async function buildView(session: Session, { query, ...settings }: ViewSettings, saved: Saved): Promise<View> {
  const names = await session.over(query, () => session.engine.describe(query));
  const read = async <Row>(wanted: Wanted): Promise<Row[]> => {
    const selected = Object.entries(wanted).map(([key, type]) => {
      const name = key.replace(/\?$/, '');
      const isAbsent = name !== key && !names.some((column) => column.name.toLowerCase() === name);
      return isAbsent ? "''" : `CAST(${quoteName(findColumn(names, name, 'query').name)} AS ${type})`;
    });
    return (await readRows(session, `SELECT ${selected.join(', ')} FROM ${enclose(query)}`)) as Row[];
  };
  const view = { ...saved, ...settings };
  switch (view.type) {
    case 'table':
      return { ...view, columns: names.map(({ name }) => name), rows: await readRows(session, query) };
    case 'lines':
      return {
        ...view,
        points: toPoints(await read({ 'chart?': 'VARCHAR', 'series?': 'VARCHAR', x: 'VARCHAR', value: 'DOUBLE' })),
      };
    case 'map':
      return {
        ...view,
        ...toRegions(await read({ name: 'VARCHAR', geometry: 'VARCHAR', value: 'DOUBLE', 'step?': 'VARCHAR' })),
      };
    case 'explorer': {
      const model = await explorerModel(session, view);
      const known = [
        view.series,
        view.x,
        ...Object.keys(view.inputs).filter((input) => names.some(({ name }) => name === input)),
      ];
      const rows = await read<Value[]>({
        ...Object.fromEntries(known.map((name) => [name, 'VARCHAR'])),
        records: 'DOUBLE',
      });
      const cells = rows.map((row) => ({
        row: Object.fromEntries(known.map((name, index) => [name, row[index] as string | null])),
        records: Number(row.at(-1)),
      }));
      const { intercept, categorical, numeric, auc } = model;
      const choices = Object.fromEntries(Object.keys(view.inputs).map((input) => [input, levelsOf(model, input)]));
      return { ...view, terms: { intercept, categorical, numeric }, auc, choices, cells };
    }
  }
}

async function readRows(session: Session, query: string): Promise<Value[][]> {
  const { rowCount, chunks } = await queryResult(session, `FROM ${enclose(query)} LIMIT ${MAX_ROWS + 1}`);
  if (rowCount > MAX_ROWS)
    throw new ParquetryError(`its query gives more than ${formatNumber(MAX_ROWS)} rows. Aggregate them.`);
  const rows: Value[][] = [];
  for await (const chunk of chunks) rows.push(...chunk);
  return rows;
}

function finite(value: Value): number | null {
  return typeof value === 'number' ? value : null;
}

function toPoints(rows: readonly [string | null, string | null, string | null, Value][]): LinesView['points'] {
  const areNumbers = rows.every(
    ([, , x]) => x !== null && Number.isFinite(Number(x)) && !/^\s*[-+]?0\d|[^-.\d]|^$/.test(x),
  );
  return rows.map(([chart, series, x, value]) => ({
    chart: chart ?? 'NULL',
    series: series ?? 'NULL',
    x: areNumbers ? Number(x) : (x ?? 'NULL'),
    value: finite(value),
  }));
}

function toRegions(
  all: readonly [string | null, string | null, Value, string | null][],
): Pick<MapView, 'steps' | 'regions'> {
  const steps = [...new Set(all.flatMap(([, , , step]) => step ?? []))].sort(naturally);
  if (steps.length === 0 && all.length > 0)
    return toRegions(all.map(([name, geometry, value]) => [name, geometry, value, '']));
  const regions = [...groupBy(all, ([name, geometry]) => `${name}\n${geometry}`).values()].map((rows) => {
    const [name, geometry] = rows[0] ?? [];
    const values = new Map(rows.map(([, , value, step]) => [step, finite(value)]));
    if (values.size < rows.length) {
      throw new ParquetryError(
        `its query gives ${counted(rows.length, 'row')} for "${name}", where each step needs one. Aggregate them.`,
      );
    }
    return {
      name: name ?? 'NULL',
      outline: toOutline(geometry ?? ''),
      values: steps.map((step) => values.get(step) ?? null),
    };
  });
  return { steps, regions };
}

function toOutline(wkt: string): Outline {
  if (wkt === '' || wkt.endsWith('EMPTY')) return [];
  const refuse = (cause: string): never => {
    throw new ParquetryError(`"geometry" must be WKT polygons in degrees, and ${excerpt(wkt, 40)} ${cause}.`);
  };
  if (!/^(MULTI)?POLYGON[ ZM]*\(/i.test(wkt)) refuse('is not');
  const point = (text: string): number[] => {
    const [x = Number.NaN, y = Number.NaN] = text.trim().split(/\s+/).map(Number);
    if (!(Math.abs(x) <= 360 && Math.abs(y) <= 90)) refuse('lies outside the globe');
    return [x, y].map((degrees) => Number(degrees.toFixed(MAP_DECIMALS)));
  };
  const polygons = wkt.split(/\)\s*\)\s*,\s*(?=\()/).map((polygon) => `${polygon})`.match(/\([^()]+\)/g) ?? []);
  return polygons.map((rings) => rings.map((ring) => ring.slice(1, -1).split(',').map(point)));
}

async function explorerModel(
  { target }: Session,
  view: Pick<ExplorerView, 'model' | 'series' | 'x' | 'inputs'>,
): Promise<SavedModel> {
  const model = await readSaved<SavedModel>(target, 'models', view.model);
  if (!model) throw new ParquetryError(`the model "${view.model}" has not been trained. Run it first.`);
  if (model.type === 'linear_svm' || model.numeric.length > 0) {
    throw new ParquetryError(
      'its model must give probabilities from categories. Take another type, or put numbers in bands.',
    );
  }
  const [own, theirs] = [
    [view.series, view.x, ...Object.keys(view.inputs)],
    model.categorical.flatMap(({ columns }) => columns),
  ];
  const odd = [...own.filter((name) => !theirs.includes(name)), ...theirs.filter((name) => !own.includes(name))];
  if (odd.length === 0) return model;
  throw new ParquetryError(
    `"series", "x" and "inputs" must be the model's columns, but differ in ${listed([...new Set(odd)])}.`,
  );
}

function levelsOf({ categorical }: SavedModel, column: string): string[] {
  return [
    ...new Set(
      categorical.flatMap(({ columns, levels }) => levels.flatMap((level) => level[columns.indexOf(column)] ?? [])),
    ),
  ];
}
