import { isUtf8 } from 'node:buffer';
import { type Batch, type Origin, onlyRejects, type Reject, type Spelling } from '../../columns/batch.js';
import { memory, Pool } from '../../columns/memory.js';
import { Window } from '../../columns/window.js';
import { at } from '../../support/lists.js';
import type { WideningNeeded } from '../column.js';
import type { ReadContext } from '../context.js';
import type { PartText } from '../files/parts.js';
import { countByte } from '../files/text.js';
import { toShape, widenedTo } from '../nested-columns.js';
import { tooLong } from '../rejects.js';
import { lineEnd } from './framing.js';
import { rawText, recordsIn, ShapeLearner, TOO_LONG_REMEDY } from './records.js';
import { ShapeNode } from './shape-node.js';
import { Shredder } from './shredder.js';

const LF = 0x0a;

type JsonContext = Pick<ReadContext, 'columns' | 'declared' | 'limits'>;

/** Reads texts into batches. If a record outgrows the columns, it reads on to learn all that they must hold. */
export async function* readRecords(
  texts: Iterable<{ text: PartText; form: number }>,
  context: JsonContext,
): AsyncGenerator<Batch | WideningNeeded> {
  const { bytes } = memory();
  const pool = new Pool();
  try {
    const window = new Window(context.limits.bytes, context.columns.length, pool);
    const reader = new LineReader(context, pool);
    for (const { text, form } of texts) {
      const position = { file: text.file, line: text.firstLine, form };
      for await (const chunk of endingInLf(text.bytes)) {
        for (let offset = window.fill(chunk, 0); window.isFull; offset = window.fill(chunk, offset)) {
          const end = window.start + bytes.subarray(window.start, window.end).lastIndexOf(LF) + 1;
          yield* reader.read(window.start, end, position);
          window.start = end;
          if (!window.makeRoom()) throw tooLong(position, context.limits.bytes, TOO_LONG_REMEDY);
        }
      }
      yield* reader.read(window.start, window.end, position);
      window.start = window.end;
      window.makeRoom();
    }
    yield* reader.widening();
  } finally {
    pool.release();
  }
}

async function* endingInLf(text: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  yield* text;
  yield Buffer.of(LF);
}

interface Position {
  file: string;
  line: number;
  form: number;
}

/** The kernel takes the records that fit. Each of the others is bad, or widens the shape. */
class LineReader {
  readonly #shredder: Shredder;
  readonly #learnt: ShapeNode;
  readonly #learner: ShapeLearner;
  readonly #spellings: Spelling[];
  readonly #longest: number;

  constructor({ columns, declared, limits }: JsonContext, pool: Pool) {
    const shape = toShape(columns);
    this.#shredder = new Shredder(new ShapeNode(shape, '', declared), limits.bytes, pool);
    this.#learnt = new ShapeNode(shape, '', declared);
    this.#learner = new ShapeLearner(this.#learnt);
    this.#spellings = columns.map(({ name }) => (declared.includes(name.toLowerCase()) ? 'plain' : 'stored'));
    this.#longest = limits.bytes;
  }

  *widening(): Generator<WideningNeeded> {
    if (this.#learner.hasWidened) yield widenedTo(this.#learnt.toShape());
  }

  /** Reads whole lines, and moves the position past them. */
  *read(first: number, end: number, position: Position): Generator<Batch> {
    const { bytes } = memory();
    const shredder = this.#shredder;
    const allUtf8 = isUtf8(bytes.subarray(first, end));
    const lineAfter = (start: number): number => bytes.indexOf(LF, start) + 1;
    const advance = (from: number, to: number): void => {
      position.line += countByte(bytes.subarray(from, to), lineEnd(position.form));
    };

    for (let start = first; start < end; ) {
      const origin = { ...position, start };
      const rejects: Reject[] = [];
      shredder.clear(end - start);
      do {
        const limit = allUtf8 ? end : lineAfter(start);
        const isValid = allUtf8 || isUtf8(bytes.subarray(start, limit));
        const stop = shredder.add(start, isValid ? limit : start);
        advance(start, stop);
        start = stop;
        if (stop === limit || shredder.isFull) continue;
        start = lineAfter(stop);
        this.#explain(bytes.subarray(stop, start), position, rejects);
      } while (start < end && !shredder.isFull);

      if (shredder.isFull && shredder.rows === 0 && !shredder.grow()) throw tooLong(position, this.#longest);
      if (this.#learner.hasWidened) continue;
      if (shredder.rows === 0) yield onlyRejects(rejects);
      else yield this.#batch(rejects, origin, start);
    }
  }

  /** Moves the position past the line too. */
  #explain(line: Buffer, position: Position, rejects: Reject[]): void {
    for (const record of recordsIn(line, position.form, position)) {
      const reject = 'reason' in record ? record : this.#learner.learn(record);
      if (reject) rejects.push(reject);
      else if (!this.#learner.hasWidened) {
        throw new Error(`${record.file}, line ${record.line}: a record that was checked cannot be taken apart`);
      }
    }
  }

  #batch(rejects: Reject[], { file, line, form, start }: Position & { start: number }, end: number): Batch {
    const shredder = this.#shredder;
    function keepOrigins(): (row: number) => Origin {
      const text = Buffer.from(memory().bytes.subarray(start, end));
      const offsets = shredder.starts.map((address) => address - start);
      return (row) => {
        const offset = at(offsets, row);
        const raw = rawText(text, offset, text.indexOf(LF, offset));
        return { file, line: line + countByte(text.subarray(0, offset), lineEnd(form)), raw };
      };
    }
    return { rows: shredder.rows, spellings: this.#spellings, leaves: shredder.cells(), rejects, keepOrigins };
  }
}
