import type { Bytes } from '../../storage/inputs/streams.js';
import { ParquetryError } from '../../support/errors.js';
import { parseJson } from '../../support/json.js';
import type { Warn } from '../../support/warnings.js';
import type { Syntax } from '../files/parts.js';
import { countByte, type Head } from '../files/text.js';

const [LF, CR, QUOTE, BACKSLASH, COMMA] = [0x0a, 0x0d, 0x22, 0x5c, 0x2c];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

/** For `records`: the document if it is an array, and otherwise the arrays under all its keys. */
const ANY_KEY = '*';

/** A document has a record on each line, or else is rewritten so. */
export const FORMS = { lines: 0, framed: 1 };

export function findForm({ label, bytes, isWhole }: Head, records: readonly string[] | undefined): number | undefined {
  const text = bytes.toString('latin1', 0, 65_536).trimStart();
  if (text === '' && isWhole) return undefined;
  const lines = text.split('\n', 20).filter((line) => line.trim());
  const areObjects = lines.filter((line) => /^\{.*\}\s*$/.test(line)).length > lines.length / 2;
  if (!/^[[{]/.test(text) && !areObjects) {
    throw new ParquetryError(
      `${label} is not JSON: it starts with ${JSON.stringify(text.slice(0, 20))}. Check the file.`,
    );
  }
  const isOnePerLine = areObjects && (lines.length > 1 || parseJson(text) !== undefined);
  return isOnePerLine && !records && !text.startsWith('[') && !/\}\s*\{/.test(withoutStrings(lines[0]))
    ? FORMS.lines
    : FORMS.framed;
}

function withoutStrings(line = ''): string {
  return line.replace(/"([^"\\]|\\.)*"/g, '""');
}

/** In framed text, LF ends a record, and CR stands for a line end of the document. */
export function lineEnd(form: number): number {
  return form === FORMS.lines ? LF : CR;
}

export function syntaxOf(form: number, records: readonly string[] | undefined): Syntax {
  return {
    skip: 0,
    reframe:
      form === FORMS.framed ? (text, file, warn) => frame(text, new Framer(file, records ?? [], warn)) : undefined,
    remedy: 'If the records lie under a key, set "records".',
    walk(block) {
      const offset = block.lastIndexOf(LF) + 1;
      return { offset, lines: countByte(block.subarray(0, offset), lineEnd(form)) };
    },
  };
}

async function* frame(text: Bytes, framer: Framer): Bytes {
  for await (const chunk of text) yield framer.write(chunk);
  framer.end();
}

/** Puts each record on a line of its own, and drops all around them. It follows only strings and brackets. */
class Framer {
  readonly #file: string;
  readonly #warn: Warn;
  readonly #path: readonly string[];
  /** The brackets that are open outside the records, each with its latest key. */
  readonly #outer: { opener: number; key?: string }[] = [];
  /** Brackets open inside a record. */
  #depth = 0;
  #isInList = false;
  #isFound = false;
  #pageHasRecords = false;
  #isInString = false;
  #isEscaped = false;
  #outerString: number[] = [];
  #line = 1;

  constructor(file: string, path: readonly string[], warn: Warn) {
    this.#warn = warn;
    this.#file = file;
    this.#path = path;
  }

  write(chunk: Buffer): Buffer {
    const out = Buffer.allocUnsafe(2 * chunk.length);
    let filled = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] as number;
      const isKept = this.#isInList || this.#depth > 0;
      if (this.#isInString) {
        if (byte === LF) throw this.#fault('a string is not closed');
        this.#isInString = this.#isEscaped || byte !== QUOTE;
        this.#isEscaped = !this.#isEscaped && byte === BACKSLASH;
        if (isKept) out[filled++] = byte;
        else if (this.#isInString && this.#outerString.length < 4096) this.#outerString.push(byte);
      } else if (byte <= 0x20 && (byte === LF || byte === CR || !isKept)) {
        if (byte === LF && ++this.#line) out[filled++] = CR;
        else if (isKept) out[filled++] = 0x20;
      } else if (!isKept) {
        if (this.#outside(byte)) out[filled++] = byte;
      } else if (this.#depth === 0 && (byte === COMMA || byte === CLOSE_LIST)) {
        this.#isInList = byte === COMMA;
        out[filled++] = LF;
      } else {
        out[filled++] = byte;
        if (byte === QUOTE) this.#isInString = true;
        else if (byte === OPEN_OBJECT || byte === OPEN_LIST) this.#depth++;
        else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) {
          if (this.#depth-- === 0) throw this.#fault('a } closes nothing');
          if (this.#depth === 0) out[filled++] = LF;
        }
      }
    }
    return out.subarray(0, filled);
  }

  end(): void {
    if (this.#isInString || this.#isInList || this.#depth > 0 || this.#outer.length > 0) {
      throw new ParquetryError(`${this.#file} is cut off, or lacks a closing bracket or quote. Get the file again.`);
    }
    if (this.#isFound || this.#path.length === 0) return;
    throw new ParquetryError(`${this.#file} has no array under "${this.#path.join('.')}". Check "records".`);
  }

  /** Gives whether the byte starts a record. */
  #outside(byte: number): boolean {
    const outer = this.#outer;
    const last = outer.at(-1);
    if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      // A document that is an array of pages has the key in each.
      const keys = outer.filter(({ opener }, level) => opener === OPEN_OBJECT || level > 0).map(({ key }) => key);
      const isWanted =
        this.#path.join() === ANY_KEY
          ? byte === OPEN_LIST && outer.length <= 1
          : keys.length === this.#path.length && keys.every((key, level) => key === this.#path[level]);
      if (!isWanted) outer.push({ opener: byte });
      else if (byte === OPEN_LIST) this.#isInList = true;
      else this.#depth = 1;
      this.#isFound ||= isWanted;
      this.#pageHasRecords ||= isWanted;
      return this.#depth === 1;
    }
    if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
      if (outer.pop()?.opener !== byte - 2) throw this.#fault(`a ${String.fromCharCode(byte)} closes nothing`);
      if (byte === CLOSE_OBJECT && outer.every(({ opener }) => opener === OPEN_LIST)) this.#endPage();
    } else if (!last && byte !== COMMA) {
      throw this.#fault('there is text outside any object or array');
    } else if (byte === QUOTE) {
      this.#isInString = true;
      this.#outerString = [];
    } else if (byte === 0x3a && last) {
      last.key = parseJson(`"${Buffer.from(this.#outerString)}"`) as string | undefined;
    }
    return false;
  }

  #endPage(): void {
    const message = `an object in it has no array under "${this.#path.join('.')}", and gives no row.`;
    if (!this.#pageHasRecords) this.#warn({ file: this.#file, message });
    this.#pageHasRecords = false;
  }

  #fault(cause: string): ParquetryError {
    return new ParquetryError(
      `${this.#file}, line ${this.#line}: ${cause}, so its records cannot be told apart. Correct the JSON.`,
    );
  }
}
