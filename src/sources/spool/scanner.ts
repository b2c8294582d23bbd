const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;

/** One ASCII character each. An empty `quote` turns quoting off. */
export interface Dialect {
  delimiter: string;
  quote: string;
}

/**
 * Finds the records of delimited text without making a value of any. A record ends at LF, CRLF or CR.
 * After `scan` gives true, the public fields describe the record that it found.
 */
export class RecordScanner {
  /** Where the record's text ends, and where the next record starts. */
  end = 0;
  next = 0;
  fields = 0;
  /** The line ends inside its quotes. */
  innerLines = 0;
  /** Whether a field that is not quoted holds a quote, as in `5" disk`. */
  hasBareQuote = false;
  /** Why it cannot be read. */
  fault: string | undefined;
  /** Field `i` runs from `starts[i]` to `starts[i + 1] - 1`. */
  readonly starts: number[] = [];

  readonly #delimiter: number;
  readonly #quote: number;
  readonly #quoteText: string;

  constructor({ delimiter, quote }: Dialect) {
    this.#delimiter = delimiter.charCodeAt(0);
    this.#quote = quote ? quote.charCodeAt(0) : -1;
    this.#quoteText = quote;
  }

  /** False if no record starts at `start`, or if it may go on past `limit` and more bytes are to come. */
  scan(bytes: Uint8Array, start: number, limit: number, isLast: boolean): boolean {
    if (start >= limit) return false;
    const { starts } = this;
    const delimiter = this.#delimiter;
    const quote = this.#quote;
    let fields = 1;
    let at = start;
    starts[0] = start;
    this.innerLines = 0;
    this.hasBareQuote = false;
    this.fault = undefined;
    for (; at < limit; at++) {
      const byte = bytes[at] as number;
      if (byte === delimiter) {
        starts[fields++] = at + 1;
      } else if (byte <= CR && (byte === LF || byte === CR)) {
        break;
      } else if (byte === quote) {
        const fieldStart = starts[fields - 1] as number;
        if (at === fieldStart) at = this.#closingQuote(bytes, at, limit);
        else this.#noteBareQuote(bytes, fieldStart, at);
      }
    }
    // A CR at the very end may be half of a CRLF.
    if (!isLast && (at >= limit || (at === limit - 1 && bytes[at] === CR))) return false;
    this.end = Math.min(at, limit);
    this.next = Math.min(bytes[at] === CR && bytes[at + 1] === LF ? at + 2 : at + 1, limit);
    this.fields = fields;
    starts[fields] = this.end + 1;
    return true;
  }

  /** The fields of the last record as text; null for one that is empty and not quoted. */
  values(bytes: Buffer): (string | null)[] {
    const quote = this.#quoteText;
    return Array.from({ length: this.fields }, (_, field) => {
      const text = bytes.toString('utf8', this.starts[field], (this.starts[field + 1] as number) - 1);
      if (quote && text.startsWith(quote)) return text.slice(1, -1).replaceAll(quote + quote, () => quote);
      return text === '' ? null : text;
    });
  }

  #closingQuote(bytes: Uint8Array, opening: number, limit: number): number {
    const quote = this.#quote;
    for (let at = opening + 1; at < limit; at++) {
      const byte = bytes[at];
      if (byte === quote) {
        const after = at + 1 < limit ? bytes[at + 1] : LF;
        if (after === quote) {
          at++;
          continue;
        }
        if (after !== this.#delimiter && after !== LF && after !== CR) this.fault ??= 'text follows a closing quote';
        return at;
      }
      if (byte === LF || (byte === CR && bytes[at + 1] !== LF)) this.innerLines++;
    }
    this.fault ??= 'a quote is never closed';
    return limit;
  }

  #noteBareQuote(bytes: Uint8Array, fieldStart: number, quoteAt: number): void {
    this.hasBareQuote = true;
    let at = quoteAt - 1;
    while (at >= fieldStart && bytes[at] === SPACE) at--;
    // `a, "b, c"` has two fields to some readers and three to others.
    if (at < fieldStart) this.fault ??= 'a space comes before an opening quote';
  }
}
