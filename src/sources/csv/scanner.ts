const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;

/** One ASCII character each. An empty `quote` turns quoting off. */
export interface Dialect {
  delimiter: string;
  quote: string;
  /** What may come before a quote inside quotes, besides another quote. */
  escape?: string | undefined;
  /** Whether spaces may stand around a quoted field. */
  isPadded?: boolean | undefined;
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
  /** Why it cannot be read. */
  fault: string | undefined;
  /** Field `i` runs from `starts[i]` to `starts[i + 1] - 1`. */
  readonly starts: number[] = [];

  /** As a byte; -1 for none. */
  readonly quote: number;
  readonly #delimiter: number;
  readonly #quoteText: string;
  readonly #escape: number;
  readonly #isPadded: boolean;

  constructor({ delimiter, quote, escape: mark, isPadded = false }: Dialect) {
    this.#escape = mark && mark !== quote ? mark.charCodeAt(0) : -1;
    this.#isPadded = isPadded && delimiter !== ' ';
    this.#delimiter = delimiter.charCodeAt(0);
    this.quote = quote ? quote.charCodeAt(0) : -1;
    this.#quoteText = quote;
  }

  /** False if no record starts at `start`, or if it may go on past `limit` and more bytes are to come. */
  scan(bytes: Uint8Array, start: number, limit: number, isLast: boolean): boolean {
    if (start >= limit) return false;
    const { starts } = this;
    const delimiter = this.#delimiter;
    const quote = this.quote;
    let fields = 1;
    let at = start;
    starts[0] = start;
    this.innerLines = 0;
    this.fault = undefined;
    for (; at < limit; at++) {
      const byte = bytes[at] as number;
      if (byte === delimiter) {
        starts[fields++] = at + 1;
      } else if (byte <= CR && (byte === LF || byte === CR)) {
        break;
      } else if (byte === quote) {
        const fieldStart = starts[fields - 1] as number;
        if (at === fieldStart || this.#opensLate(bytes, fieldStart, at)) at = this.#closingQuote(bytes, at, limit);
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
      const bare = this.#isPadded ? text.replace(/^ +| +$/g, '') : text;
      if (quote && bare.startsWith(quote)) return this.#unquote(bare.slice(1, -1));
      return text === '' ? null : text;
    });
  }

  #unquote(inner: string): string {
    const quote = this.#quoteText;
    if (this.#escape < 0) return inner.replaceAll(quote + quote, () => quote);
    const [mark, close] = [this.#escape, this.quote].map((code) => `\\x${code.toString(16).padStart(2, '0')}`);
    return inner.replace(new RegExp(`${mark}[${mark}${close}]|${close}${close}`, 'g'), (pair) => pair.slice(1));
  }

  #closingQuote(bytes: Uint8Array, opening: number, limit: number): number {
    const quote = this.quote;
    for (let at = opening + 1; at < limit; at++) {
      const byte = bytes[at];
      if (byte === quote) {
        const after = at + 1 < limit ? bytes[at + 1] : LF;
        if (after === quote) {
          at++;
          continue;
        }
        if (after !== this.#delimiter && after !== LF && after !== CR) this.#noteTail(bytes, at + 1, limit);
        return at;
      }
      if (byte === this.#escape && (bytes[at + 1] === quote || bytes[at + 1] === byte)) at++;
      if (byte === LF || (byte === CR && (at + 1 === limit || bytes[at + 1] !== LF))) this.innerLines++;
    }
    this.fault ??= 'a quote is never closed';
    return limit;
  }

  #noteTail(bytes: Uint8Array, start: number, limit: number): void {
    let at = start;
    while (this.#isPadded && at < limit && bytes[at] === SPACE) at++;
    const after = at < limit ? bytes[at] : LF;
    if (after !== this.#delimiter && after !== LF && after !== CR) this.fault ??= 'text follows a closing quote';
  }

  /** Whether a quote that is not the field's first byte opens it all the same. */
  #opensLate(bytes: Uint8Array, fieldStart: number, quoteAt: number): boolean {
    let at = quoteAt - 1;
    while (at >= fieldStart && bytes[at] === SPACE) at--;
    // `a, "b, c"` has two fields to some readers and three to others.
    if (at < fieldStart && !this.#isPadded) this.fault ??= 'a space comes before an opening quote';
    return at < fieldStart && this.#isPadded;
  }
}
