// A part of a large document is read on an assumption: that it starts where the head ends, in effect. That is between
// two records, outside any markup, and with the same elements open. The first part does. Each part proves that it ends
// in that state too, and so that the next one's assumption holds.
import type { InputReader } from '../../storage/inputs/reader.js';
import type { Document } from '../files/parts.js';
import type { DocumentReader } from './document.js';
import { Unreadable } from './faults.js';
import { rangeText } from './text.js';

export interface XmlPart extends Document {
  /** Whether a large document is read without being checked first. Its fault then fails the task. */
  isTrusted?: boolean;
  cut?: Cut;
}

/** Offsets in the document's file. */
export interface Cut {
  /** Where the first record starts. All before it is the head, with the DOCTYPE and the tags of the open elements. */
  head: number;
  start: number;
  end: number;
  /** Its share of the document's `timeout`. */
  timeout?: number | undefined;
  /** Counted only where a row may become a bad record. */
  firstLine?: number;
}

/** Pauses whenever the kernel has a batch to take. Throws if the part has a fault, or does not end as it should. */
export async function* readPart(
  documents: DocumentReader,
  document: Document,
  { head, start, end, timeout, firstLine = 1 }: Cut,
  reader: InputReader,
): AsyncGenerator<undefined> {
  const { parser } = documents;
  const isLast = end === document.input.file.bytes;
  documents.start(undefined, timeout);
  yield* documents.feed(rangeText(document, 0, head, reader), 'tag');
  const assumed = parser.restingTag;
  parser.skipTo(firstLine);
  yield* documents.feed(rangeText(document, start, end, reader), isLast ? 'end' : 'tag');
  if (!isLast && parser.restingTag !== assumed) throw new Unreadable('a part does not end between two records');
  yield;
}
