import { InputReader } from '../../storage/inputs/reader.js';
import { andMoreFiles } from '../../support/format.js';
import { at, sum } from '../../support/lists.js';
import { filterList, type List, mapList, sliceList } from '../../support/long-list.js';
import type { Warn } from '../../support/warnings.js';
import type { PlanContext } from '../context.js';
import type { Chunk } from '../plan.js';
import { taskCount } from '../sizing.js';
import { cut, isSeekable } from './cutter.js';
import { guessCuts } from './guess-cuts.js';
import type { Document, Part, Syntax } from './parts.js';

/** Opening a document costs about as much as reading this much of one. */
const DOCUMENT_OVERHEAD = 4096;

/** The driver holds the list of each running task. */
const MOST_DOCUMENTS = 10_000;

const SAMPLED_FILES = 8;

/** Small documents share tasks, and large ones are cut into several, if they have a syntax. */
export async function planChunks(
  documents: List<Document>,
  syntaxOf: (document: Document) => Syntax | undefined,
  { workers, staging, sample, files: { cutsExactly, keepsRejects, gathered } }: PlanContext,
  warn: Warn,
): Promise<{ chunks: Chunk<Part[]>[]; isSpeculative: boolean; close(): Promise<void> }> {
  const weigh = ({ input }: Document): number => input.bytes + DOCUMENT_OVERHEAD;
  const total = sum(documents, weigh);
  const size = Math.ceil(total / taskCount(total, workers));
  const stop = new AbortController();
  const cutters: AsyncGenerator<Part>[] = [];

  let isSpeculative = false;

  async function cutUp(document: Document): Promise<Chunk<Part[]>[] | undefined> {
    const syntax = syntaxOf(document);
    const count = Math.round(weigh(document) / size);
    // Executors unpack side by side, and the driver alone, so it does that only to even out their work.
    if (!syntax || sample || count < 2 || (!isSeekable(document, syntax) && weigh(document) < total / (2 * workers)))
      return;
    const labelOf = (index: number): string => `${nameOf(document)}, part ${index + 1} of ${count}`;
    const mayGuess =
      !cutsExactly && !keepsRejects && isSeekable(document, syntax) && (!document.input.file.key || gathered);
    const guessed = mayGuess ? await guessCuts(document, syntax, count, new InputReader(staging)) : undefined;
    isSpeculative ||= guessed !== undefined;
    if (guessed) return guessed.map((part, index) => ({ label: labelOf(index), work: [part] }));

    const cutter = cut(document, syntax, count, { staging, signal: stop.signal, warn });
    cutters.push(cutter);
    const parts: Promise<Part[]>[] = [];
    return Array.from({ length: count }, (_, index) => ({
      label: labelOf(index),
      work: () => {
        while (parts.length < Math.min(count, index + 1 + workers)) {
          const part = cutter.next().then(({ done, value }) => (done ? [] : [value]));
          // Its failure is thrown when its own chunk asks.
          part.catch(() => undefined);
          parts.push(part);
        }
        return at(parts, index);
      },
    }));
  }

  // The slack keeps a remainder from making one more task.
  const chunks: Chunk<Part[]>[] = [];
  const share = (document: Document): number => Math.max(weigh(document) / (1.05 * size), 1 / MOST_DOCUMENTS);
  for (const { start, end } of packRanges(documents, share)) {
    const first = documents.at(start) as Document;
    const work = end - start > 1 ? async () => sliceList(documents, start, end) : [first];
    const parts = end - start > 1 ? undefined : await cutUp(first);
    for (const chunk of parts ?? [{ label: nameOf(first) + andMoreFiles(end - start), work }]) chunks.push(chunk);
  }
  async function close(): Promise<void> {
    stop.abort();
    await Promise.allSettled(cutters.map((cutter) => cutter.return(undefined)));
  }
  return { chunks, isSpeculative, close };
}

/** Cuts a list into runs whose shares add up to at most 1. A larger item stands alone. */
function packRanges(
  documents: List<Document>,
  shareOf: (document: Document) => number,
): { start: number; end: number }[] {
  const ranges: { start: number; end: number }[] = [];
  let taken = Number.POSITIVE_INFINITY;
  for (const share of mapList(documents, shareOf)) {
    const start = ranges.at(-1)?.end ?? 0;
    if (taken + share > 1) {
      ranges.push({ start, end: start });
      taken = 0;
    }
    taken += share;
    at(ranges, ranges.length - 1).end++;
  }
  return ranges;
}

function nameOf({ input }: Document): string {
  return input.member?.name ?? input.file.name;
}

/** A few documents from all over the list, and the first of each form. */
export function documentsToSample(documents: List<Document>): Document[] {
  const forms = new Set<number>();
  const step = Math.ceil(documents.length / SAMPLED_FILES);
  const chosen = filterList(documents, ({ form }, index) => {
    const isNew = !forms.has(form) && forms.add(form).size <= 4 * SAMPLED_FILES;
    return isNew || index % step === 0;
  });
  return [...chosen];
}
