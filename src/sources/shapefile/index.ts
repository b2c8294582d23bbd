import { parseText } from '../../columns/types/reading.js';
import { fieldNames } from '../../columns/types/shape.js';
import { decimalType, isExactNumber, isFloat, TEXT } from '../../columns/types/stored-types.js';
import { type Input, inputLabel } from '../../storage/inputs/input.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import { headOf } from '../../storage/inputs/streams.js';
import { unpack } from '../../storage/inputs/unpack.js';
import { ParquetryError } from '../../support/errors.js';
import { andMoreFiles, MEGABYTE } from '../../support/format.js';
import { at, pack, sum } from '../../support/lists.js';
import { digitsOf } from '../../table/conversion.js';
import type { SourceColumn } from '../column.js';
import { openInputs } from '../files/inputs.js';
import { urlTables } from '../files/urls.js';
import { taskCount } from '../sizing.js';
import type { Source } from '../source.js';
import { ByteReader } from './byte-reader.js';
import { codePage, readDbfHeader } from './dbf.js';
import { geoMetadata, projJson } from './geoparquet.js';
import { findLayers, withCompanions } from './layers.js';
import { GEOMETRY, type Layer, PRJ, readLayers } from './read.js';
import type { ShapefileSettings } from './settings.js';

/** Present for GeoParquet. */
type Shared = { geo?: string };

export const source: Source<ShapefileSettings, Shared, Layer[]> = {
  tables: urlTables,

  locations: async ({ path }, target) =>
    (await Promise.all(path.map((location) => withCompanions(location, target)))).flat(),

  async plan(settings, context) {
    const { inputs, reader, warn, plan } = await openInputs(settings, context);
    const isWkb = settings.geometry === 'geoparquet';
    const attributes = (context.earlier ?? []).filter(({ name }) => name !== GEOMETRY && name !== PRJ);
    const layers: Layer[] = [];
    let rows = 0;
    for (const { shp, dbf, cpg, prj } of findLayers([...inputs])) {
      const encoding = codePage(settings.encoding ?? (await smallText(cpg, reader)) ?? '');
      const cursor = new ByteReader(dbf, reader);
      const { fields, records } = await readDbfHeader(cursor, encoding, warn).finally(() => cursor.close());
      const names = fieldNames([GEOMETRY, PRJ, ...fields.map(({ name }) => name)]).slice(2);
      for (const [index, { name, type, kind }] of fields.entries()) {
        if (name !== names[index])
          warn({
            file: cursor.label,
            message: `its field "${name}" is named "${names[index]}", to tell it from the others.`,
          });
        unite(attributes, { name: at(names, index), type, from: `dBASE ${kind}` });
      }
      layers.push({ shp, dbf, encoding, names, prj: await smallText(prj, reader) });
      rows += records;
    }
    const weigh = ({ shp, dbf }: Layer): number => shp.bytes + dbf.bytes;
    const total = sum(layers, weigh);
    const chunks = pack(layers, total / taskCount(total, context.workers), weigh).map((work) => ({
      label: inputLabel(at(work, 0).shp) + andMoreFiles(work.length),
      work,
    }));
    const own = [
      { name: GEOMETRY, type: isWkb ? 'BLOB' : TEXT, from: 'shape' },
      { name: PRJ, type: TEXT, from: '.prj' },
    ];
    const shared = isWkb ? { geo: geoMetadata(GEOMETRY, commonCrs(layers, warn)) } : {};
    return { ...plan, columns: [...attributes, ...own], shared, chunks, total: { rows, trust: 'estimate' } };
  },

  read: ({ geo }, layers, context) => readLayers(layers, Boolean(geo), context),

  decoder: () => (column, raw, declared) => parseText(raw, declared ?? column.type),

  footer: ({ geo }, isKept) => (geo && isKept(GEOMETRY) ? { geo } : undefined),
};

async function smallText(input: Input | undefined, reader: InputReader): Promise<string | undefined> {
  return input && (await headOf(unpack(input, reader), MEGABYTE)).head.toString().trim();
}

/** Whatever the common type turns out not to hold makes the column text, as for any source. */
function unite(columns: SourceColumn[], column: SourceColumn): void {
  const position = columns.findIndex(({ name }) => name.toLowerCase() === column.name.toLowerCase());
  const known = columns[position];
  if (!known) columns.push(column);
  if (!known || known.type === column.type) return;
  const areNumbers = [known, column].every(({ type }) => isExactNumber(type) || isFloat(type));
  const areExact = [known, column].every(({ type }) => isExactNumber(type));
  columns[position] = {
    ...known,
    type: areExact ? widerDecimal(known.type, column.type) : areNumbers ? 'DOUBLE' : TEXT,
  };
}

function widerDecimal(...types: string[]): string {
  const most = (part: 'whole' | 'scale'): number => Math.max(...types.map((type) => digitsOf(type)[part]));
  return decimalType(most('whole') + most('scale'), most('scale'));
}

function commonCrs(layers: readonly Layer[], warn: (message: string) => void): object | null {
  const systemOf = ({ prj }: Layer): string => JSON.stringify(projJson(prj) ?? prj ?? null);
  const [first] = layers;
  const odd = first && layers.find((layer) => systemOf(layer) !== systemOf(first));
  if (odd) {
    throw new ParquetryError(
      `${inputLabel(odd.shp)} has another .prj than ${inputLabel(first.shp)}, and GeoParquet holds only one. Give each a job of its own.`,
    );
  }
  const crs = projJson(first?.prj);
  if (first && !crs)
    warn(`the files' metadata calls their coordinate system unknown. Any .prj is in the column "${PRJ}".`);
  return crs;
}
