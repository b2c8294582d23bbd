import { damaged, Huffman } from './huffman.js';
import type { Bytes } from './streams.js';

// Windows packs large files this way, and Node's zlib cannot read it. It is Deflate (RFC 1951) with a window of 64 KB,
// two more distance codes, and 16 extra bits for the last length code.

const WINDOW = 1 << 16;
/** The output is handed over once it reaches this far. One more match may follow. */
const FULL = WINDOW + (1 << 18);
const LONGEST_MATCH = 65_538;
/** More than a block's header takes. No step starts nearer to the end of the input, so none has to pause. */
const MARGIN = 1024;
const END_OF_BLOCK = 256;
const HEADER_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

const LENGTH_BITS = Uint8Array.from({ length: 29 }, (_, code) => (code === 28 ? 16 : Math.max(0, (code >> 2) - 1)));
const DISTANCE_BITS = Uint8Array.from({ length: 32 }, (_, code) => Math.max(0, (code >> 1) - 1));
const LENGTHS = bases(LENGTH_BITS, 3).fill(3, 28);
const DISTANCES = bases(DISTANCE_BITS, 1);
const FIXED_LITERALS = new Uint8Array(288).fill(8).fill(9, 144, 256).fill(7, 256, 280);
const FIXED_DISTANCES = new Uint8Array(32).fill(5);

function bases(extraBits: Uint8Array, first: number): Int32Array {
  return Int32Array.from(extraBits, (_, code) =>
    extraBits.subarray(0, code).reduce((n, bits) => n + (1 << bits), first),
  );
}

/** An archive may have a great many small members, so they share an output buffer in turn. */
let spare: Buffer | undefined;

export async function* inflate64(packed: Bytes): AsyncGenerator<Buffer> {
  const output = spare ?? Buffer.allocUnsafe(FULL + LONGEST_MATCH + 4);
  spare = undefined;
  try {
    const inflater = new Inflater(output);
    for await (const chunk of packed) {
      yield* inflater.write(chunk);
      if (inflater.isDone) return;
    }
    yield* inflater.write(Buffer.alloc(MARGIN));
    if (!inflater.isDone) throw new Error('it ends too soon');
  } finally {
    spare = output;
  }
}

class Inflater {
  readonly #output: Buffer;
  readonly #literals = new Huffman();
  readonly #distances = new Huffman();
  #input = Buffer.alloc(0);
  #view = new DataView(this.#input.buffer);
  /** The next bit of the input, and the next byte of the output. */
  #bit = 0;
  #end = 0;
  #block: 'none' | 'stored' | 'coded' = 'none';
  #isLastBlock = false;
  #storedLeft = 0;

  constructor(output: Buffer) {
    this.#output = output;
  }

  get isDone(): boolean {
    return this.#isLastBlock && this.#block === 'none';
  }

  *write(chunk: Buffer): Generator<Buffer> {
    this.#input = Buffer.concat([this.#input.subarray(this.#bit >> 3), chunk]);
    this.#view = new DataView(this.#input.buffer, this.#input.byteOffset, this.#input.length);
    this.#bit &= 7;
    const limit = 8 * (this.#input.length - MARGIN);
    while (this.#bit < limit && !this.isDone) {
      const start = this.#end;
      while (this.#bit < limit && this.#end < FULL && !this.isDone) {
        if (this.#block === 'none') this.#readHeader();
        else if (this.#block === 'stored') this.#readStored(limit);
        else this.#readCoded(limit);
      }
      if (this.#end > start) yield Buffer.from(this.#output.subarray(start, this.#end));
      if (this.#end < FULL) continue;
      this.#output.copyWithin(0, this.#end - WINDOW, this.#end);
      this.#end = WINDOW;
    }
  }

  #take(count: number): number {
    const bits = peek(this.#view, this.#bit);
    this.#bit += count;
    return bits & ((1 << count) - 1);
  }

  #readHeader(): void {
    this.#isLastBlock = this.#take(1) === 1;
    const kind = this.#take(2);
    if (kind === 3) throw damaged();
    if (kind === 0) {
      this.#bit = (this.#bit + 7) & ~7;
      this.#storedLeft = this.#take(16);
      if (this.#storedLeft + this.#take(16) !== 0xffff) throw damaged();
      this.#block = this.#storedLeft > 0 ? 'stored' : 'none';
      return;
    }
    const [literals, distances] = kind === 1 ? [FIXED_LITERALS, FIXED_DISTANCES] : this.#readCodeLengths();
    this.#literals.assign(literals);
    this.#distances.assign(distances);
    this.#block = 'coded';
  }

  #readCodeLengths(): [Uint8Array, Uint8Array] {
    const [literals, distances, count] = [this.#take(5) + 257, this.#take(5) + 1, this.#take(4) + 4];
    const header = new Uint8Array(HEADER_ORDER.length);
    for (const symbol of HEADER_ORDER.slice(0, count)) header[symbol] = this.#take(3);
    const code = this.#literals.assign(header);
    const lengths = new Uint8Array(literals + distances);
    for (let at = 0; at < lengths.length; ) {
      const found = code.find(peek(this.#view, this.#bit));
      this.#bit += found & 15;
      const symbol = found >> 4;
      if (symbol < 16) {
        lengths[at++] = symbol;
        continue;
      }
      const length = symbol === 16 ? lengths[at - 1] : 0;
      const end = at + (symbol === 18 ? 11 + this.#take(7) : 3 + this.#take(symbol - 14));
      if (length === undefined || end > lengths.length) throw damaged();
      lengths.fill(length, at, end);
      at = end;
    }
    return [lengths.subarray(0, literals), lengths.subarray(literals)];
  }

  #readStored(limit: number): void {
    const start = this.#bit >> 3;
    const copied = this.#input.copy(this.#output, this.#end, start, Math.min(start + this.#storedLeft, limit >> 3));
    this.#bit += 8 * copied;
    this.#end += copied;
    this.#storedLeft -= copied;
    if (this.#storedLeft === 0) this.#block = 'none';
  }

  #readCoded(limit: number): void {
    const [view, output, literals, distances] = [this.#view, this.#output, this.#literals, this.#distances];
    const words = new DataView(output.buffer, output.byteOffset, output.length);
    let bit = this.#bit;
    let end = this.#end;
    while (bit < limit && end < FULL) {
      const literal = literals.find(peek(view, bit));
      const symbol = literal >> 4;
      bit += literal & 15;
      if (symbol < END_OF_BLOCK) {
        output[end++] = symbol;
        continue;
      }
      if (symbol === END_OF_BLOCK) {
        this.#block = 'none';
        break;
      }
      if (symbol > 285) throw damaged();
      const lengthBits = LENGTH_BITS[symbol - 257] as number;
      const stop = end + (LENGTHS[symbol - 257] as number) + (peek(view, bit) & ((1 << lengthBits) - 1));
      bit += lengthBits;
      const found = distances.find(peek(view, bit));
      bit += found & 15;
      const distanceBits = DISTANCE_BITS[found >> 4] as number;
      const distance = (DISTANCES[found >> 4] as number) + (peek(view, bit) & ((1 << distanceBits) - 1));
      bit += distanceBits;
      if (distance > end) throw damaged();
      // A word may reach past the match, into bytes that are written later.
      if (distance >= 4) for (; end < stop; end += 4) words.setInt32(end, words.getInt32(end - distance, true), true);
      else for (; end < stop; end++) output[end] = output[end - distance] as number;
      end = stop;
    }
    this.#bit = bit;
    this.#end = end;
  }
}

/** At least 25 bits, of which the next is the lowest. */
function peek(view: DataView, bit: number): number {
  return view.getInt32(bit >> 3, true) >> (bit & 7);
}
