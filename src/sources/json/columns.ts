import { at } from '../../support/lists.js';
import { declaredReading } from '../../table/guess.js';
import type { PartText } from '../files/parts.js';
import { type Batch, type Decoder, Outgrown, type ReadContext, type Reject, type SourceColumn } from '../source.js';
import { Place } from './place.js';
import { type JsonRecord, RecordWalker } from './records.js';
import { fieldNames, KIND, mergeShapes, type Shape, shapeNotes, shapeType } from './shape.js';
import { JsonSpool } from './spool.js';

// What the sources share whose records are JSON, or are made into it.

const MAX_BATCH_REJECTS = 10_000;

export function toColumns({ fields = [] }: Shape): SourceColumn[] {
  const names = fieldNames(fields.map(({ key }) => key));
  return fields.map((field, index) => ({
    name: names[index] ?? '',
    type: shapeType(field.shape),
    from: 'JSON',
    field,
  }));
}

export function toShape(columns: readonly SourceColumn[]): Shape {
  return { kinds: KIND.object, fields: columns.flatMap(({ field }) => field ?? []) };
}

export function uniteColumns(known: readonly SourceColumn[], seen: readonly SourceColumn[]): SourceColumn[] {
  return toColumns(mergeShapes(toShape(known), toShape(seen)));
}

export function columnNotes(columns: readonly SourceColumn[], declared: readonly string[]): string[] {
  const { fields = [] } = toShape(columns);
  const quiet = fields.map((field) =>
    declared.includes(field.key.toLowerCase()) ? { ...field, shape: { kinds: 0 } } : field,
  );
  return shapeNotes({ kinds: KIND.object, fields: quiet }, '');
}

export const decodeJson: Decoder = (_, raw, declared) =>
  declared ? declaredReading(raw, declared, []) : { value: raw };

/** Reads texts into batches. If a record outgrows the columns, it reads on to learn all that they must hold. */
export function readRecords(
  texts: Iterable<{ text: PartText; form: number }>,
  context: ReadContext,
): AsyncGenerator<Batch> {
  const root = new Place(toShape(context.columns), '', context.declared);
  for (const position of context.groupBy) at(root.fields, position).isGrouping = true;
  const walker = new RecordWalker(root, context.limits.bytes);
  function* fitting(records: Iterable<JsonRecord | Reject>): Generator<JsonRecord | Reject> {
    for (const record of records) if (!walker.hasWidened) yield record;
  }
  async function* blocks(): AsyncGenerator<Iterable<JsonRecord | Reject>> {
    for (const { text, form } of texts) for await (const records of walker.walk(text, form)) yield fitting(records);
    if (walker.hasWidened) throw new Outgrown(toColumns(root.toShape()));
  }
  return spoolRecords(blocks(), toColumns(root.toShape()), context);
}

/** Makes batches of records that fit the columns. */
export async function* spoolRecords(
  blocks: AsyncIterable<Iterable<JsonRecord | Reject>>,
  columns: readonly SourceColumn[],
  { scratch, groupBy, limits }: ReadContext,
): AsyncGenerator<Batch> {
  const open = (): JsonSpool => new JsonSpool(scratch, groupBy.length > 0);
  let spool = open();
  try {
    for await (const records of blocks) {
      for (const record of records) {
        if ('reason' in record) spool.rejects.push(record);
        else spool.add(record);
        if (spool.rows < limits.rows && spool.bytes < limits.bytes && spool.rejects.length < MAX_BATCH_REJECTS)
          continue;
        yield spool.batch(columns);
        spool.close();
        spool = open();
      }
    }
    if (spool.rows + spool.rejects.length > 0) yield spool.batch(columns);
  } finally {
    spool.close();
  }
}
