/** Past this length, a call into Node copies faster than a loop. */
const SHORT = 64;

/** Reads of a whole word may go this far past the end. */
const SLACK = 8;

/** A buffer that grows. Its contents are `bytes` up to `length`. */
export class ByteList {
  bytes: Buffer;
  view: DataView;
  length = 0;
  #room: number;

  constructor(capacity = 1024) {
    this.bytes = Buffer.alloc(capacity);
    this.view = new DataView(this.bytes.buffer);
    this.#room = capacity - SLACK;
  }

  static of(text: string): ByteList {
    const list = new ByteList(Buffer.byteLength(text) + SLACK);
    list.length = list.bytes.write(text);
    return list;
  }

  get contents(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  reserve(more: number): void {
    if (this.length + more > this.#room) this.#grow(more);
  }

  #grow(more: number): void {
    const { contents } = this;
    this.bytes = Buffer.alloc(2 * (this.length + more + SLACK));
    this.view = new DataView(this.bytes.buffer);
    this.#room = this.bytes.length - SLACK;
    this.bytes.set(contents);
  }

  addByte(byte: number): void {
    this.reserve(1);
    this.bytes[this.length++] = byte;
  }

  addWord(word: number): void {
    this.reserve(4);
    this.view.setInt32(this.length, word, true);
    this.length += 4;
  }

  addBytes(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  addText(text: string): void {
    this.reserve(3 * text.length);
    this.length += this.bytes.write(text, this.length);
  }

  add(from: ByteList, start: number, end: number): void {
    this.reserve(end - start);
    const { view, length } = this;
    const source = from.view;
    if (end - start > SHORT) from.bytes.copy(this.bytes, length, start, end);
    else
      for (let at = start, to = length; at < end; at += 4, to += 4) view.setInt32(to, source.getInt32(at, true), true);
    this.length += end - start;
  }

  text(start = 0, end = this.length): string {
    return this.bytes.toString('utf8', start, end);
  }
}
