import type { InputReader } from '../../storage/inputs/reader.js';
import { at, sum } from '../../support/lists.js';
import type { Warn } from '../../support/warnings.js';
import { planChunks } from '../files/chunks.js';
import type { Document } from '../files/parts.js';
import { taskCount } from '../sizing.js';
import type { Chunk, PlanContext, SourcePlan } from '../source.js';
import { Cutter } from './cutter.js';
import type { Cut, XmlPart } from './parts.js';
import type { XmlOptions } from './settings.js';
import { HELD_BYTES } from './text.js';

type Chunks = Pick<SourcePlan<unknown, XmlPart[]>, 'chunks' | 'isSpeculative' | 'close'>;

/** Large documents are trusted to be good, and are cut into parts if they can be. A careful plan does neither. */
export async function planRecordChunks(
  documents: readonly Document[],
  options: XmlOptions,
  reader: InputReader,
  context: PlanContext,
  warn: Warn,
): Promise<Chunks> {
  const isLarge = ({ input }: Document): boolean => input.bytes > HELD_BYTES;
  const isSpeculative = !context.careful && !context.sample && documents.some(isLarge);
  const trusted = documents.map((one) => (isSpeculative && isLarge(one) ? { ...one, isTrusted: true } : one));
  const { chunks: whole } = planChunks(trusted, () => undefined, context, warn);
  if (!isSpeculative) return { chunks: whole };

  const total = sum(documents, ({ input }) => input.bytes);
  const size = total / taskCount(total, context.workers);
  const cutter = new Cutter(options, reader);
  const chunks: Chunk<XmlPart[]>[] = [];
  try {
    for (const chunk of whole) {
      const only = Array.isArray(chunk.work) && chunk.work.length === 1 ? chunk.work[0] : undefined;
      const parts = only && isLarge(only) && (await cutter.cut(only, Math.round(only.input.bytes / size), warn));
      const countLines = context.declared.length > 0 ? cutter : undefined;
      chunks.push(...(parts ? partChunks(chunk.label, parts.document, parts.cuts, countLines) : [chunk]));
    }
  } catch (error) {
    cutter.close();
    throw error;
  }
  return { chunks, isSpeculative, close: async () => cutter.close() };
}

/** Given a cutter, the lines before each part are counted when its turn comes, while the earlier ones are read. */
function partChunks(
  label: string,
  document: Document,
  cuts: readonly Cut[],
  cutter: Cutter | undefined,
): Chunk<XmlPart[]>[] {
  const firstLines: Promise<number>[] = [];
  function firstLine(index: number, counter: Cutter): Promise<number> {
    for (let next = firstLines.length; next <= index; next++) {
      const [from, to] = [cuts[next - 1]?.start ?? 0, at(cuts, next).start];
      const before = firstLines[next - 1] ?? Promise.resolve(1);
      firstLines.push(before.then(async (line) => line + (await counter.countLines(document, from, to))));
    }
    return at(firstLines, index);
  }
  return cuts.map((cut, index) => ({
    label: `${label}, part ${index + 1} of ${cuts.length}`,
    work: cutter
      ? async () => [{ ...document, cut: { ...cut, firstLine: await firstLine(index, cutter) } }]
      : [{ ...document, cut }],
  }));
}
