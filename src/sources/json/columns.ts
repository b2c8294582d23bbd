import { declaredReading } from '../../table/guess.js';
import type { PartText } from '../files/parts.js';
import { type Batch, type Decoder, Outgrown, type ReadContext, type Reject, type SourceColumn } from '../source.js';
import { Place } from './place.js';
import { type JsonRecord, recordBlocks, ShapeLearner } from './records.js';
import { fieldNames, KIND, mergeShapes, type Shape, shapeNotes, shapeType } from './shape.js';
import { refusedGoodRecord, spoolRecords } from './spool.js';

// What the sources share whose records are JSON, or are made into it.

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
  const shape = toShape(context.columns);
  const learnt = new Place(shape, '', context.declared);
  const learner = new ShapeLearner(learnt);
  function explain(record: JsonRecord): Reject | undefined {
    const reject = learner.learn(record);
    return reject || learner.hasWidened ? reject : refusedGoodRecord(record);
  }
  function* untilWidened(records: Iterable<JsonRecord | Reject>): Generator<JsonRecord | Reject> {
    for (const record of records) {
      if (!learner.hasWidened) yield record;
      else if ('block' in record) learner.learn(record);
    }
  }
  async function* blocks(): AsyncGenerator<Iterable<JsonRecord | Reject>> {
    for (const { text, form } of texts) {
      for await (const records of recordBlocks(text, form, context.limits.bytes)) yield untilWidened(records);
    }
    if (learner.hasWidened) throw new Outgrown(toColumns(learnt.toShape()));
  }
  return spoolRecords(blocks(), new Place(shape, '', context.declared), explain, context);
}
