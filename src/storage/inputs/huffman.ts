const LONGEST = 15;
const QUICK_BITS = 10;

export function damaged(): Error {
  return new Error('damaged Deflate64 data');
}

/** One of Deflate's prefix codes. Short codes are looked up, and the rare long ones are walked. */
export class Huffman {
  readonly #quick = new Uint16Array(1 << QUICK_BITS);
  readonly #counts = new Uint16Array(LONGEST + 1);
  readonly #symbols = new Uint16Array(288);

  /** Takes the length of each symbol's code, which is 0 for one that is not used. */
  assign(lengths: Uint8Array): this {
    const counts = this.#counts.fill(0);
    const quick = this.#quick.fill(0);
    for (const length of lengths) counts[length] = (counts[length] as number) + 1;
    const [codes, places] = [[0], [0]];
    for (let length = 1, code = 0, place = 0; length <= LONGEST; length++, code *= 2) {
      codes.push(code);
      places.push(place);
      code += counts[length] as number;
      place += counts[length] as number;
      if (code > 1 << length) throw damaged();
    }
    for (let symbol = 0; symbol < lengths.length; symbol++) {
      const length = lengths[symbol] as number;
      if (length === 0) continue;
      this.#symbols[(places[length] as number)++] = symbol;
      const code = (codes[length] as number)++;
      if (length > QUICK_BITS) continue;
      let reversed = 0;
      for (let bit = 0; bit < length; bit++) reversed = (reversed << 1) | ((code >> bit) & 1);
      for (let at = reversed; at < quick.length; at += 1 << length) quick[at] = (symbol << 4) | length;
    }
    return this;
  }

  /** Of the code in the lowest bits: 16 times its symbol, plus its length. */
  find(bits: number): number {
    return this.#quick[bits & ((1 << QUICK_BITS) - 1)] || this.#walk(bits);
  }

  #walk(bits: number): number {
    for (let length = 1, rank = 0, place = 0; length <= LONGEST; length++) {
      const count = this.#counts[length] as number;
      rank = 2 * rank + ((bits >> (length - 1)) & 1);
      if (rank < count) return ((this.#symbols[place + rank] as number) << 4) | length;
      rank -= count;
      place += count;
    }
    throw damaged();
  }
}
