import type { Batch, Reject } from '../../columns/batch.js';
import { RowWriter, type Value } from '../../columns/row-writer.js';
import { InputReader } from '../../storage/inputs/reader.js';
import { ParquetryError } from '../../support/errors.js';
import { counted } from '../../support/format.js';
import type { ReadContext } from '../context.js';
import { ByteReader } from './byte-reader.js';
import { fieldText, isDeleted, readDbfHeader } from './dbf.js';
import { toWkb, toWkt } from './geometry.js';
import type { LayerFiles } from './layers.js';
import { BadShape, readShape, shapeRecords } from './shp.js';

export interface Layer extends Pick<LayerFiles, 'shp' | 'dbf'> {
  encoding: string | undefined;
  prj: string | undefined;
  /** The column of each of its fields. */
  names: string[];
}

export const [GEOMETRY, PRJ] = ['geometry', 'prj'];

export async function* readLayers(
  layers: readonly Layer[],
  isWkb: boolean,
  context: ReadContext,
): AsyncGenerator<Batch> {
  const writer = new RowWriter(context.columns.map((column) => (isKeptAsWkb(column) ? 'stored' : 'plain')));
  const rejects: Reject[] = [];
  try {
    for (const layer of layers) {
      for await (const row of layerRows(layer, isWkb, context)) {
        if (Array.isArray(row)) for (const value of row) writer.add(value);
        else rejects.push(row);
        if (writer.isFull) yield { ...writer.take(), rejects: rejects.splice(0) };
      }
    }
    yield { ...writer.take(), rejects };
  } finally {
    writer.close();
  }
}

function isKeptAsWkb({ type, declared = type }: ReadContext['columns'][number]): boolean {
  return type === 'BLOB' && declared === 'BLOB';
}

async function* layerRows(layer: Layer, isWkb: boolean, context: ReadContext): AsyncGenerator<Value[] | Reject> {
  const { columns, staging, warn } = context;
  const [shapes, table] = [
    new ByteReader(layer.shp, new InputReader(staging)),
    new ByteReader(layer.dbf, new InputReader(staging)),
  ];
  const file = shapes.label;
  const header = await readDbfHeader(table, layer.encoding, warn);
  const fields = columns.map(
    ({ name }) => header.fields[layer.names.findIndex((own) => own.toLowerCase() === name.toLowerCase())],
  );

  function rowOf(shape: Buffer, record: Buffer): Value[] {
    const cells = columns.map((column, position) => {
      const { name } = column;
      const field = fields[position];
      if (field) return fieldText(record, field, header);
      const geometry = name === GEOMETRY ? readShape(shape) : null;
      if (geometry && isKeptAsWkb(column)) return toWkb(geometry);
      if (geometry) return isWkb ? toWkb(geometry).toString('hex') : toWkt(geometry);
      return (name === PRJ && layer.prj) || null;
    });
    const undecoded = columns[cells.indexOf(undefined)];
    if (undecoded) throw new BadShape(`its "${undecoded.name}" is not valid in the file's encoding`);
    return cells.map((cell) => cell ?? null);
  }

  let count = 0;
  for await (const shape of shapeRecords(shapes)) {
    if (++count > header.records) continue;
    const record = await table.take(header.recordBytes);
    try {
      if (isDeleted(record)) warn({ file, message: 'its records that are marked as deleted are left out.' });
      else yield rowOf(shape, record);
    } catch (error) {
      if (!(error instanceof BadShape)) throw error;
      yield { file, line: count, reason: error.reason, raw: record.toString('latin1', 1).replace(/ +/g, ' ') };
    }
  }
  if (count !== header.records) {
    throw new ParquetryError(
      `${file} has ${counted(count, 'shape')}, and its .dbf ${counted(header.records, 'record')}. Get both files again, from one export.`,
    );
  }
  await table.drain();
}
