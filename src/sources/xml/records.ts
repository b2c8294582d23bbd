import { type Batch, onlyRejects, type Reject } from '../../columns/batch.js';
import { inputLabel } from '../../storage/inputs/input.js';
import { InputReader } from '../../storage/inputs/reader.js';
import type { Bytes } from '../../storage/inputs/streams.js';
import { ParquetryError } from '../../support/errors.js';
import type { List } from '../../support/long-list.js';
import type { SourceColumn, WideningNeeded } from '../column.js';
import type { PlanContext, ReadContext } from '../context.js';
import { documentsToSample } from '../files/chunks.js';
import type { Document } from '../files/parts.js';
import { toColumns, toShape, widenedTo } from '../nested-columns.js';
import { tooManyRejects } from '../rejects.js';
import { type DocumentReader, isFault } from './document.js';
import { ElementShape } from './element-shape.js';
import { readPart, type XmlPart } from './parts.js';
import type { XmlOptions } from './settings.js';
import { Shredder } from './shredder.js';
import { HELD_BYTES } from './text.js';

/** The batches that a sample takes from large documents, all together. */
const SAMPLED_BATCHES = 8;

export function uniteRecordColumns(known: readonly SourceColumn[], seen: readonly SourceColumn[]): SourceColumn[] {
  return toColumns(new ElementShape().absorb(toShape(known)).absorb(toShape(seen)).toShape());
}

/** If a record outgrows the columns, it reads on to learn all that they must hold. */
export async function* readRecords(
  parts: readonly XmlPart[],
  options: XmlOptions,
  { columns, declared, staging, warn }: ReadContext,
): AsyncGenerator<Batch | WideningNeeded> {
  const root = new ElementShape('', declared).absorb(toShape(columns));
  const reader = new InputReader(staging);
  const shredder = new Shredder(root, options, reader, warn);
  const { documents } = shredder;
  try {
    for (const { cut, ...part } of parts) {
      const file = inputLabel(part.input);
      let isRejected = false;
      const steps = cut ? readPart(documents, part, cut, reader) : documents.read(part.input, part.isTrusted);
      for await (const reject of steps) {
        isRejected = Boolean(reject);
        const batch = reject ? onlyRejects([reject]) : shredder.batch(file);
        if (batch && !shredder.hasWidened) yield batch;
      }
      if (!cut && !isRejected && !documents.parser.kernel.hasRecords())
        warn({ file, message: `it has no element at ${options.record}, and gives no row.` });
    }
  } catch (error) {
    // Only a trusted document throws its fault. The driver then plans again, and trusts none.
    throw isFault(error) ? new ParquetryError(`a document cannot be read in one pass: ${error.reason}`) : error;
  } finally {
    documents.parser.close();
  }
  if (shredder.hasWidened) yield widenedTo(root.toShape());
}

export async function sampleRecordColumns(
  all: List<Document>,
  options: XmlOptions,
  reader: InputReader,
  context: PlanContext,
): Promise<SourceColumn[]> {
  const { infersFromAll, earlier = [], declared } = context;
  const root = new ElementShape('', declared).absorb(toShape(earlier));
  const chosen = infersFromAll ? all : documentsToSample(all);
  // Whoever reads the records will warn.
  const { documents } = new Shredder(root, options, reader, () => undefined);
  documents.learnOnly();
  let reject: Reject | undefined;
  try {
    for (const { input } of chosen) {
      if (infersFromAll || input.bytes <= HELD_BYTES) for await (const found of documents.read(input)) reject ??= found;
      else await learnStart(documents, (await documents.open(input)).bytes, SAMPLED_BATCHES / chosen.length);
    }
  } finally {
    documents.parser.close();
  }
  const columns = toColumns(root.toShape());
  if (columns.length > 0) return columns;
  if (!infersFromAll) return sampleRecordColumns(all, options, reader, { ...context, infersFromAll: true });
  if (reject)
    throw tooManyRejects(1, { allowed: 0, known: 0 }, [
      { ...reject, remedy: 'No document has a good record. Check "record".' },
    ]);
  throw new ParquetryError(`no document has a value in an element at ${options.record}. Check "record".`);
}

async function learnStart(documents: DocumentReader, text: Bytes, batches: number): Promise<void> {
  let left = batches;
  try {
    for await (const _ of documents.stream(text)) if (--left <= 0) break;
  } catch (error) {
    if (!isFault(error)) throw error;
  }
}
