import { InputReader } from '../../storage/inputs/reader.js';
import { ParquetryError } from '../../support/errors.js';
import { counted, csvField, MEGABYTE } from '../../support/format.js';
import { TEXT } from '../../table/types.js';
import { type Batch, emptyBatch, type ReadContext, type Reject } from '../source.js';
import { spool } from '../spool/spool.js';
import { Cursor } from './cursor.js';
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

/** Each layer's records, as CSV, join the usual spool. */
export async function* readLayers(
  layers: readonly Layer[],
  isWkb: boolean,
  context: ReadContext,
): AsyncGenerator<Batch> {
  const { columns, groupBy } = context;
  const layout = { layouts: [{ width: columns.length, groupBy }], isGrouped: groupBy.length > 0 };
  const rejects: Reject[] = [];
  const texts = layers.map((layer) => ({ bytes: layerText(layer, isWkb, rejects, context) }));
  for await (const batch of spool(texts, { delimiter: ',', quote: '"' }, { ...context, ...layout })) {
    yield { ...batch, rejects: [...(batch.rejects ?? []), ...rejects.splice(0)] };
  }
  if (rejects.length > 0)
    yield emptyBatch(
      columns.map(() => TEXT),
      rejects,
    );
}

async function* layerText(
  layer: Layer,
  isWkb: boolean,
  rejects: Reject[],
  context: ReadContext,
): AsyncGenerator<Buffer> {
  const { columns, staging, warn } = context;
  const [shapes, table] = [
    new Cursor(layer.shp, new InputReader(staging)),
    new Cursor(layer.dbf, new InputReader(staging)),
  ];
  const file = shapes.label;
  const header = await readDbfHeader(table, layer.encoding, warn);
  const fields = columns.map(
    ({ name }) => header.fields[layer.names.findIndex((own) => own.toLowerCase() === name.toLowerCase())],
  );

  function line(shape: Buffer, record: Buffer): string {
    const cells = columns.map(({ name }, position) => {
      const field = fields[position];
      if (field) return fieldText(record, field, header);
      const geometry = name === GEOMETRY ? readShape(shape) : null;
      if (geometry) return isWkb ? toWkb(geometry).toString('hex') : toWkt(geometry);
      return (name === PRJ && layer.prj) || null;
    });
    const undecoded = columns[cells.indexOf(undefined)];
    if (undecoded) throw new BadShape(`its "${undecoded.name}" is not valid in the file's encoding`);
    return `${cells.map((cell) => (typeof cell === 'string' ? csvField(cell) : ''))}\n`;
  }

  let [text, count] = ['', 0];
  for await (const shape of shapeRecords(shapes)) {
    if (++count > header.records) continue;
    const record = await table.take(header.recordBytes);
    try {
      if (isDeleted(record)) warn({ file, message: 'its records that are marked as deleted are left out.' });
      else text += line(shape, record);
    } catch (error) {
      if (!(error instanceof BadShape)) throw error;
      rejects.push({ file, line: count, reason: error.reason, raw: record.toString('latin1', 1).replace(/ +/g, ' ') });
    }
    if (text.length < MEGABYTE) continue;
    yield Buffer.from(text);
    text = '';
  }
  if (count !== header.records) {
    throw new ParquetryError(
      `${file} has ${counted(count, 'shape')}, and its .dbf ${counted(header.records, 'record')}. Get both files again, from one export.`,
    );
  }
  await table.drain();
  yield Buffer.from(text);
}
