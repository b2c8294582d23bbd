import { isUtf8 } from 'node:buffer';
import { memory, type Region } from '../../columns/memory.js';
import { formatBytes } from '../../support/format.js';
import { Entities } from './entities.js';
import { kernelFault, LIMITS, Unreadable } from './faults.js';
import { type Exports, Kernel, type LayoutHost } from './kernel.js';
import { PathTree } from './paths.js';

/** What a layout adds to the parser. */
export interface Layout extends Partial<LayoutHost> {
  /** Whether the path's value is lifted, or its element is a record. */
  isMarked(xpath: string): boolean;
}

/** What follows a chunk: more of the text, a tag, or nothing. */
export type Sequel = 'more' | 'tag' | 'end';

/** Feeds one document after another to the kernel, from chunks of UTF-8 cut anywhere. Throws `Unreadable`. */
export class XmlParser {
  readonly kernel: Exports;
  readonly paths: PathTree;
  readonly #instance: Kernel;
  readonly #entities = new Entities();
  /** What has come and is not read yet. */
  readonly #input: Region;
  #length = 0;
  /** The input is parsed again only once it is this long, which keeps the time for a long token linear. */
  #wanted = 0;
  /** On which the input starts. */
  #line = 1;

  constructor({ isMarked, ...layout }: Layout, root: string | undefined) {
    const spell = (tag: number): string => this.paths.tag(tag).spelling;
    this.#instance = new Kernel({
      ...layout,
      fail: (fault, at, first, second) => {
        throw kernelFault(fault, { at, first, second, spell });
      },
      addTag: (parent, start, end, isAttribute) => this.paths.addTag(parent, start, end, isAttribute === 1),
      checkRoot: (tag, at) => {
        const { name } = this.paths.tag(tag).path;
        if (root && name !== root) throw new Unreadable(`its root is <${name}>, not <${root}>`, at);
      },
      readDoctype: (start, end) => this.#entities.readDoctype(start, end),
      expand: (start, end, isInAttribute) =>
        this.#entities.expand(start, end, isInAttribute ? this.kernel.readEntityInAttribute : this.kernel.readEntity),
    });
    this.kernel = this.#instance.exports;
    this.paths = new PathTree(this.kernel, isMarked);
    this.#input = this.#instance.region();
  }

  /** After a chunk that a tag follows: the innermost open element, unless the chunk ends inside markup or a record. */
  get restingTag(): number | undefined {
    return this.#length === 0 && !this.kernel.isInRecord() ? this.kernel.innermostTag() : undefined;
  }

  start(): void {
    this.kernel.startDocument(this.paths.startDocument());
    this.#entities.clear();
    [this.#length, this.#wanted, this.#line] = [0, 0, 1];
  }

  /** The next chunk comes from further on in the document. */
  skipTo(line: number): void {
    this.#line = line;
    this.#entities.dropAllowance();
  }

  /** Pauses whenever the kernel's batch is full. The caller must then start another. */
  *write(chunk: Uint8Array, sequel: Sequel): Generator<void> {
    const start = this.#input.reserve(this.#length + chunk.length + 1, this.#length);
    memory().bytes.set(chunk, start + this.#length);
    this.#length += chunk.length;
    this.#entities.allowFor(chunk.length);
    if (this.#length < this.#wanted && sequel === 'more') return;
    this.kernel.placeAt(start, this.#line);
    try {
      yield* this.#parse(start, start + this.#length, sequel);
    } catch (error) {
      if (error instanceof Unreadable) error.line = this.kernel.lineAt(error.at ?? start);
      throw error;
    }
  }

  /** The line ends in a chunk. It must not be called inside a document. */
  countLines(chunk: Uint8Array): number {
    const start = this.#input.reserve(chunk.length);
    memory().bytes.set(chunk, start);
    return this.kernel.countLines(start, start + chunk.length);
  }

  close(): void {
    this.#entities.clear();
    this.#instance.close();
  }

  *#parse(start: number, limit: number, sequel: Sequel): Generator<void> {
    const { kernel } = this;
    const { bytes } = memory();
    const isWhole = sequel !== 'more';
    // The last character may be cut in two, so it waits.
    let end = limit;
    while (!isWhole && end > Math.max(start, limit - 4) && (bytes[end - 1] as number) >= 0x80)
      if ((bytes[--end] as number) >= 0xc0) break;
    assertUtf8(bytes.subarray(start, end));
    const waiting = bytes[end] as number;
    bytes[end] = 0;
    let done = kernel.parse(start, end, isWhole);
    for (; kernel.isPaused(); done = kernel.parse(done, end, isWhole)) yield;
    if (sequel === 'end') kernel.endDocument(done, end);
    bytes[end] = waiting;

    this.#line = kernel.lineAt(done);
    bytes.copyWithin(start, done, limit);
    [this.#length, this.#wanted] = [limit - done, 2 * (limit - done)];
    if (Math.max(this.#length, kernel.waitingBytes()) <= LIMITS.tokenBytes) return;
    throw new Unreadable(`a value, tag or comment is longer than ${formatBytes(LIMITS.tokenBytes)}`);
  }
}

function assertUtf8(text: Buffer): void {
  if (isUtf8(text)) return;
  const offset = Buffer.from(text.toString()).findIndex((byte, at) => byte !== text[at]);
  throw new Unreadable('it is not valid UTF-8', text.byteOffset + offset);
}
