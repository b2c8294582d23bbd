import type { Reject } from '../../columns/batch.js';
import { Undecodable } from '../../storage/inputs/encoding.js';
import { type Input, inputLabel } from '../../storage/inputs/input.js';
import type { InputReader } from '../../storage/inputs/reader.js';
import { type Bytes, headOf } from '../../storage/inputs/streams.js';
import { unpack } from '../../storage/inputs/unpack.js';
import { MEGABYTE } from '../../support/format.js';
import type { Warn } from '../../support/warnings.js';
import { Unreadable } from './faults.js';
import { MODES, type Mode } from './kernel.js';
import { type Layout, type Sequel, XmlParser } from './parser.js';
import type { XmlOptions } from './settings.js';
import { openText, type XmlText } from './text.js';

/** The clock is read between steps of this size. */
const STEP_BYTES = MEGABYTE / 4;

/** What the cells and values of a batch may take, and those of a small document that are held back. */
const ROOM = { batch: MEGABYTE / 2, held: 32 * MEGABYTE };

const RAW_BYTES = 1000;
const NOTHING = Buffer.alloc(0);
const REMEDY = 'Get the file again, leave it out with "where", or raise max_rejects to set such documents aside.';

/** Thrown by a layout that must not go on with a document that may yet be bad. */
export class NeedsCheck {}

/** Parses documents for one layout. Its generators pause whenever the kernel has a batch to take. */
export class DocumentReader {
  readonly parser: XmlParser;
  /** Whether the rows that come now may yet be dropped. */
  isHolding = false;
  readonly #options: XmlOptions;
  readonly #reader: InputReader;
  readonly #warn: Warn;
  #mode: Mode = 'gather';
  #timeout = Number.POSITIVE_INFINITY;
  #spent = 0;

  constructor(layout: Layout, options: XmlOptions, reader: InputReader, warn: Warn) {
    this.parser = new XmlParser(layout, options.root ?? /^\/([^/]+)/.exec(options.record ?? '')?.[1]);
    this.#options = options;
    this.#reader = reader;
    this.#warn = warn;
  }

  /** From here on, records only widen their shape, and give no cells. */
  learnOnly(): void {
    this.#mode = 'learn';
    this.parser.kernel.setMode(MODES.learn);
  }

  open(input: Input): Promise<XmlText> {
    return openText(input, this.#options.encoding, this.#reader, this.#warn);
  }

  /**
   * Gives all of a document's rows, or only why it is bad. A large one is checked first and then read again,
   * unless it `isTrusted`: then a fault is thrown, though rows have come.
   */
  async *read(input: Input, isTrusted = false): AsyncGenerator<Reject | undefined> {
    const { timeout } = this.#options;
    const { bytes, isSmall } = await this.open(input);
    if (isTrusted && !isSmall) return yield* this.stream(bytes, timeout);
    let isHeld = false;
    try {
      isHeld = isSmall && (await this.#hold(bytes));
      if (!isHeld) {
        this.start('check', timeout);
        await this.feed(isSmall ? (await this.open(input)).bytes : bytes, 'end').next();
      }
    } catch (error) {
      if (!isFault(error)) throw error;
      return yield await this.#reject(input, error);
    }
    if (isHeld) yield;
    else yield* this.stream((await this.open(input)).bytes);
  }

  /** Reads a whole document, and throws when it comes to a fault. */
  async *stream(text: Bytes, timeout?: number): AsyncGenerator<undefined> {
    this.start(this.#mode, timeout);
    yield* this.feed(text, 'end');
    yield;
  }

  start(mode = this.#mode, timeout = Number.POSITIVE_INFINITY, room = ROOM.batch): void {
    this.parser.start();
    this.parser.kernel.setMode(MODES[mode]);
    this.parser.kernel.startBatch(room);
    [this.#timeout, this.#spent] = [timeout, 0];
  }

  /** Leaves the last rows in the kernel. It never pauses while it only checks. Only parsing counts as time. */
  async *feed(text: Bytes, sequel: Sequel): AsyncGenerator<undefined> {
    for await (const chunk of text) {
      for (let start = 0; start < chunk.length; start += STEP_BYTES) {
        if (this.#spent > 1000 * this.#timeout)
          throw new Unreadable(`parsing it takes longer than the "timeout" of ${this.#timeout} s`);
        for (const _ of this.#write(chunk.subarray(start, start + STEP_BYTES), 'more')) yield;
      }
    }
    for (const _ of this.#write(NOTHING, sequel)) yield;
  }

  *#write(chunk: Buffer, sequel: Sequel): Generator<void> {
    let before = performance.now();
    for (const _ of this.parser.write(chunk, sequel)) {
      this.#spent += performance.now() - before;
      yield;
      this.parser.kernel.startBatch(ROOM.batch);
      before = performance.now();
    }
    this.#spent += performance.now() - before;
  }

  /** Whether the whole document has become one batch. */
  async #hold(text: Bytes): Promise<boolean> {
    this.start(this.#mode, this.#options.timeout, ROOM.held);
    this.isHolding = true;
    try {
      for await (const _ of this.feed(text, 'end')) return false;
      return true;
    } catch (error) {
      if (error instanceof NeedsCheck) return false;
      throw error;
    } finally {
      this.isHolding = false;
    }
  }

  async #reject(input: Input, fault: Unreadable | Undecodable): Promise<Reject> {
    const { head } = await headOf(unpack(input, this.#reader), RAW_BYTES);
    const raw = head.toString('utf8', 0, RAW_BYTES).replace(/^\uFEFF|\0/g, '');
    const line = 'line' in fault ? fault.line : undefined;
    return { file: inputLabel(input), line, raw, reason: fault.reason, remedy: REMEDY, isWholeFile: true };
  }
}

export function isFault(error: unknown): error is Unreadable | Undecodable {
  return error instanceof Unreadable || error instanceof Undecodable;
}
