import type { Reject } from '../../columns/batch.js';
import { KIND, type Shape } from '../../columns/types/shape.js';
import { type Input, inputLabel } from '../../storage/inputs/input.js';
import { InputReader } from '../../storage/inputs/reader.js';
import { ParquetryError } from '../../support/errors.js';
import { MEGABYTE } from '../../support/format.js';
import { sum } from '../../support/lists.js';
import { type List, LongList } from '../../support/long-list.js';
import type { SourceColumn } from '../column.js';
import type { PlanContext } from '../context.js';
import { documentsToSample, planChunks } from '../files/chunks.js';
import { MAX_RECORD_BYTES } from '../files/cutter.js';
import { type Document, firstRecords, type Part, readPart } from '../files/parts.js';
import { readHead, wholeLines } from '../files/text.js';
import { textSource } from '../files/text-source.js';
import { columnNotes, decodeJson, toColumns, toShape, uniteColumns } from '../nested-columns.js';
import { tooLong, tooManyRejects } from '../rejects.js';
import { findForm, syntaxOf } from './framing.js';
import { readRecords } from './read.js';
import { recordsIn, ShapeLearner, TOO_LONG_REMEDY } from './records.js';
import type { JsonSettings } from './settings.js';
import { ShapeNode } from './shape-node.js';

const HEAD_BYTES = MEGABYTE / 16;
const SAMPLE_BYTES = 4 * MEGABYTE;

export const source = textSource<JsonSettings, { records?: string[] | undefined }, Part>({
  async plan(settings, context, { inputs, reader, warn }) {
    const { records, encoding } = settings;
    const documents = new LongList<Document>();
    for (const input of inputs) {
      context.signal.throwIfAborted();
      const head = await readHead(input, encoding, reader, HEAD_BYTES);
      const form = findForm(head, records);
      if (form === undefined) warn({ file: head.label, message: 'it is empty.' });
      else documents.push({ input, encoding: head.encoding, form });
    }
    let found = await sampleColumns(documents, settings, reader, context);
    if (found.columns.length === 0)
      found = await sampleColumns(documents, settings, reader, { ...context, infersFromAll: true });
    const { columns, rows, bytes, reject } = found;
    if (columns.length === 0 && reject)
      throw tooManyRejects(1, { allowed: 0, known: 0 }, [{ ...reject, remedy: 'No record is good.' }]);
    if (columns.length === 0) {
      throw new ParquetryError(
        `${inputLabel(inputs.at(0) as Input)} has no record with a key, so the table has no columns. Check the file.`,
      );
    }
    const wrapped = listOfObjects(toShape(columns));
    if (!records && wrapped && rows === 1 && documents.length === 1) {
      const path = JSON.stringify(wrapped.some((key) => key.includes('.')) ? wrapped : wrapped.join('.'));
      warn(`the file is one object, and so one row. For a row for each item of ${path}, set "records".`);
    }
    return {
      columns,
      shared: { records },
      ...(await planChunks(documents, ({ form }) => syntaxOf(form, records), context, warn)),
      total: {
        rows: Math.round((rows / (bytes || 1)) * sum(documents, ({ input }) => input.bytes)),
        trust: 'estimate',
      },
      sampled: 'columns',
    };
  },

  read({ records }, parts, context) {
    const reader = new InputReader(context.staging);
    const texts = parts.map((part) => ({
      form: part.form,
      text: readPart(part, syntaxOf(part.form, records), reader, context.warn),
    }));
    return readRecords(texts, context);
  },

  decoder: () => decodeJson,
  unite: uniteColumns,
  notes: columnNotes,
});

/** The keys that lead to the outermost list of objects. */
function listOfObjects({ fields = [] }: Shape): string[] | undefined {
  const paths = fields.flatMap(({ key, shape }) => {
    const inner = shape.item?.kinds === KIND.object ? [] : listOfObjects(shape);
    return inner ? [[key, ...inner]] : [];
  });
  return paths.sort((one, other) => one.length - other.length)[0];
}

async function sampleColumns(
  documents: List<Document>,
  { records }: JsonSettings,
  reader: InputReader,
  { infersFromAll, earlier = [], declared }: PlanContext,
): Promise<{ columns: SourceColumn[]; rows: number; bytes: number; reject: Reject | undefined }> {
  const root = new ShapeNode(toShape(earlier), '', declared);
  const learner = new ShapeLearner(root);
  const chosen = infersFromAll ? documents : documentsToSample(documents);
  let reject: Reject | undefined;
  let [rows, bytes] = [0, 0];
  for (const document of chosen) {
    const syntax = syntaxOf(document.form, records);
    const whole = readPart(document, syntax, reader, () => undefined);
    const text = infersFromAll ? whole : firstRecords(whole, syntax, Math.ceil(SAMPLE_BYTES / chosen.length));
    const cursor = { file: text.file, line: text.firstLine };
    const assertShort = (length: number): void => {
      if (length > MAX_RECORD_BYTES) throw tooLong(cursor, MAX_RECORD_BYTES, TOO_LONG_REMEDY);
    };
    for await (const block of wholeLines(text.bytes, assertShort)) {
      for (const record of recordsIn(block, document.form, cursor)) {
        const fault = 'reason' in record ? record : learner.learn(record);
        if (fault) reject ??= fault;
        else if ('end' in record) [rows, bytes] = [rows + 1, bytes + record.end - record.start];
      }
    }
  }
  return { columns: toColumns(root.toShape()), rows, bytes, reject };
}
