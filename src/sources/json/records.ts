import { isUtf8 } from 'node:buffer';
import type { Reject } from '../../columns/batch.js';
import { countByte } from '../files/text.js';
import { FORMS } from './framing.js';
import { JsonScanner, Malformed } from './scanner.js';
import type { ShapeNode } from './shape-node.js';

const [LF, CR] = [0x0a, 0x0d];
export const TOO_LONG_REMEDY = 'If the records lie under a key, set "records"; otherwise raise --memory.';

/** One line of valid UTF-8. `end` is past its LF. */
export interface JsonRecord {
  block: Buffer;
  start: number;
  end: number;
  file: string;
  line: number;
}

export function* recordsIn(
  block: Buffer,
  form: number,
  cursor: { file: string; line: number },
): Generator<JsonRecord | Reject> {
  const { file } = cursor;
  const isAllUtf8 = isUtf8(block);
  const isFramed = form === FORMS.framed;
  const hasLineEnds = isFramed && block.includes(CR);
  for (let start = 0, end = 0; start < block.length; start = end) {
    end = block.indexOf(LF, start) + 1;
    for (; start < end - 1 && (block[start] as number) <= 0x20; start++)
      if (isFramed && block[start] === CR) cursor.line++;
    const { line } = cursor;
    cursor.line += !isFramed ? 1 : hasLineEnds ? countByte(block.subarray(start, end), CR) : 0;
    if (start === end - 1) continue;
    if (isAllUtf8 || isUtf8(block.subarray(start, end))) yield { block, start, end, file, line };
    else yield { file, line, reason: 'it is not valid UTF-8', raw: rawText(block, start, end) };
  }
}

/** Checks records, and widens `root` wherever one does not fit. */
export class ShapeLearner {
  hasWidened = false;
  readonly #root: ShapeNode;
  readonly #scanner = new JsonScanner();

  constructor(root: ShapeNode) {
    this.#root = root;
  }

  /** Says why the record is bad, if it is. A bad one does not widen the shape. */
  learn({ block, start, end, file, line }: JsonRecord): Reject | undefined {
    try {
      this.#scanner.scan(block, start, this.#root, false);
      if (!this.#scanner.isOutgrown) return undefined;
      this.hasWidened = true;
      this.#scanner.scan(block, start, this.#root, true);
      return undefined;
    } catch (error) {
      if (error instanceof Malformed) return { file, line, reason: error.reason, raw: rawText(block, start, end) };
      throw error;
    }
  }
}

export function rawText(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('utf8', start, end).trimEnd().replaceAll('\r', '\n');
}
