import { XMLParser } from 'fast-xml-parser';
import { inputLabel } from '../../storage/inputs/input.js';
import { InputReader } from '../../storage/inputs/reader.js';
import type { Bytes } from '../../storage/inputs/streams.js';
import { ParquetryError } from '../../support/errors.js';
import { MEGABYTE } from '../../support/format.js';
import type { Warn } from '../../support/warnings.js';
import { documentsToSample } from '../files/chunks.js';
import type { Document, Part, Syntax } from '../files/parts.js';
import { wholeLines } from '../files/text.js';
import { toColumns, toShape } from '../json/columns.js';
import { Place } from '../json/place.js';
import type { JsonRecord } from '../json/records.js';
import { KIND } from '../json/shape.js';
import { refusedGoodRecord, spoolRecords } from '../json/spool.js';
import { tooManyRejects } from '../rejects.js';
import { type Batch, Outgrown, type PlanContext, type ReadContext, type Reject, type SourceColumn } from '../source.js';
import { HELD_BYTES } from './document.js';
import { Framer } from './framing.js';
import type { XmlOptions } from './settings.js';
import { type Built, Slot } from './slot.js';
import { Unreadable } from './syntax.js';

const SAMPLED_FILES = 8;
const SAMPLE_BYTES = MEGABYTE;
const BUILT_BYTES = MEGABYTE / 32;

const builder = new XMLParser({ parseTagValue: false, trimValues: false, processEntities: false, jPath: false });

function* builtRecords(block: Buffer): Generator<{ line: number; value: Built }> {
  // One call for many records is quicker, but what it builds of too many outlives the young heap.
  for (let start = 0, end = 0; start < block.length; start = end) {
    end = block.indexOf('\n', start + BUILT_BYTES) + 1 || block.length;
    const built: { line: string | string[]; record: Built } = builder.parse(block.toString('utf8', start, end));
    const lines = [built.line].flat();
    for (const [index, value] of [built.record].flat().entries()) yield { line: Number(lines[index]), value };
  }
}

/** The driver frames a large document, so that all executors can build its records. A bad one goes whole to one, which rejects it. */
export function recordSyntax(options: XmlOptions): Syntax {
  return {
    skip: 0,
    remedy: 'Set "record" to an element inside it.',
    walk: (block) => ({ offset: block.lastIndexOf('\n') + 1, lines: 0 }),
    async textToCut(input, reader, warn) {
      const framed = await new Framer(options, reader, warn).frame(input);
      return Symbol.asyncIterator in framed ? framed : undefined;
    },
  };
}

export function uniteRecordColumns(known: readonly SourceColumn[], seen: readonly SourceColumn[]): SourceColumn[] {
  return toColumns(new Slot().absorb(toShape(known)).absorb(toShape(seen)).toShape());
}

/** If a record outgrows the columns, it reads on to learn all that they must hold. */
export function readRecords(parts: readonly Part[], options: XmlOptions, context: ReadContext): AsyncGenerator<Batch> {
  const root = new Slot('', context.declared).absorb(toShape(context.columns));
  const reader = new InputReader(context.staging);
  const framer = new Framer(options, reader, context.warn);
  let hasWidened = false;

  function* asJson(block: Buffer, file: string): Generator<JsonRecord> {
    for (const { line, value } of builtRecords(block)) {
      hasWidened = root.learn(value) || hasWidened;
      if (hasWidened) continue;
      const json = Buffer.from(`${root.toJson(value)}\n`);
      yield { block: json, start: 0, end: json.length, file, line };
    }
  }

  async function* blocks(): AsyncGenerator<Iterable<JsonRecord | Reject>> {
    for (const { input, staged } of parts) {
      const framed = staged ? wholeLines(reader.streamStaged(input.file, staged)) : await framer.frame(input);
      if ('reason' in framed) yield [framed];
      else for await (const block of framed) yield asJson(block, inputLabel(input));
    }
    if (hasWidened) throw new Outgrown(toColumns(root.toShape()));
  }
  return spoolRecords(blocks(), new Place(root.toShape(KIND.string)), refusedGoodRecord, context);
}

export async function sampleRecordColumns(
  documents: readonly Document[],
  options: XmlOptions,
  reader: InputReader,
  context: PlanContext,
): Promise<SourceColumn[]> {
  const { thorough, earlier = [], declared } = context;
  const root = new Slot('', declared).absorb(toShape(earlier));
  const chosen = thorough ? documents : documentsToSample(documents, SAMPLED_FILES);
  // Whoever reads the records will warn.
  const ignore: Warn = () => undefined;
  const framer = new Framer(options, reader, ignore);
  let reject: Reject | undefined;
  for (const { input } of chosen) {
    const isPartial = !thorough && input.bytes > HELD_BYTES;
    const framed = isPartial ? untilFault(framer.frameUnchecked(input)) : await framer.frame(input);
    if ('reason' in framed) {
      reject ??= framed;
      continue;
    }
    let bytes = 0;
    for await (const block of framed) {
      for (const { value } of builtRecords(block)) root.learn(value);
      bytes += block.length;
      if (isPartial && bytes > SAMPLE_BYTES / chosen.length) break;
    }
  }
  const columns = toColumns(root.toShape());
  if (columns.length > 0) return columns;
  if (!thorough) return sampleRecordColumns(documents, options, reader, { ...context, thorough: true });
  if (reject) throw tooManyRejects(1, 0, [{ ...reject, remedy: 'No document has a good record. Check "record".' }]);
  throw new ParquetryError(`no document has a value in an element at ${options.record}. Check "record".`);
}

async function* untilFault(blocks: Bytes): Bytes {
  try {
    yield* blocks;
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
  }
}
