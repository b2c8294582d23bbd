import { isAscii, isUtf8 } from 'node:buffer';
import { ParquetryError, unlessThrown } from '../../support/errors.js';
import type { Warn } from '../../support/warnings.js';
import { type Bytes, peekStream, resumed } from './streams.js';

export const UTF8 = 'utf-8';
const WESTERN = 'windows-1252';

/** Windows-1252 because the file is not UTF-8, and not because anyone said so. */
const ASSUMED = 'assumed';

const MARKS: [start: RegExp, encoding: string][] = [
  [/^efbbbf/, UTF8],
  [/^fffe0000/, 'utf-32le'],
  [/^0000feff/, 'utf-32be'],
  [/^(fffe|((?!00)..00){2})/, 'utf-16le'],
  [/^(feff|(00(?!00)..){2})/, 'utf-16be'],
];

export class Undecodable extends ParquetryError {
  readonly reason: string;

  constructor(file: string, predicate: string) {
    super(`${file} ${predicate}. Set "encoding", such as windows-1251 or shift_jis.`);
    this.reason = `it ${predicate}`;
  }
}

/** The encoding that a document's first bytes prove, or else the declared one. Undefined leaves it to `toUtf8`. */
export function findEncoding(head: Buffer, declared: string | undefined): string | undefined {
  const start = head.toString('hex', 0, 4);
  const marked = MARKS.find(([mark]) => mark.test(start))?.[1];
  if (marked) return marked;
  if (declared) return /^utf-?8(-sig)?$/i.test(declared) ? UTF8 : declared;
  // The head may end in half a character.
  if (isAscii(head.subarray(0, -3))) return undefined;
  return looksLikeUtf8(head) ? UTF8 : ASSUMED;
}

/** Whether the text's ASCII characters can be found without decoding it, so that it can be cut anywhere. */
export function keepsAscii(encoding: string | undefined): boolean {
  return encoding === undefined || encoding === UTF8 || encoding === ASSUMED;
}

/**
 * With no encoding, the first bytes past ASCII decide between UTF-8 and, with a warning, Windows-1252.
 * UTF-8 passes unchecked, so that the reader can name the record with a bad byte.
 */
export async function* toUtf8(bytes: Bytes, encoding: string | undefined, file: string, warn: Warn): Bytes {
  const rest = bytes[Symbol.asyncIterator]();
  try {
    if (encoding && encoding !== ASSUMED)
      return yield* encoding === UTF8 ? resumed(rest) : decode(resumed(rest), encoding, file);
    let next = await rest.next();
    for (; !next.done && isAscii(next.value); next = await rest.next()) yield next.value;
    if (next.done) return;
    // The chunk may end in half a character. It is copied, since the next may take its place.
    const { head, all } = await peekStream(resumed(rest, Buffer.from(next.value)), next.value.length + 4);
    if (!encoding && looksLikeUtf8(head)) return yield* all;
    // Western words have an accent here and there, where other alphabets have nothing else.
    if (/[\x80-\xff]{5}/.test(head.toString('latin1')))
      throw new Undecodable(file, 'is not valid UTF-8 or Windows-1252');
    warn({ file, message: 'it is not UTF-8, and is read as Windows-1252. Set "encoding" to confirm or change that.' });
    yield* decode(all, WESTERN, file);
  } finally {
    await rest.return?.();
  }
}

/** UTF-8 with a few damaged bytes is still UTF-8. */
function looksLikeUtf8(bytes: Buffer): boolean {
  if (isUtf8(bytes)) return true;
  const text = bytes.toString();
  const damaged = text.match(/\uFFFD/g)?.length ?? 0;
  return (text.match(/[\u0080-\uFFFC]/g)?.length ?? 0) >= damaged;
}

async function* decode(bytes: Bytes, encoding: string, file: string): Bytes {
  const write = await openDecoder(encoding, file);
  const step = (chunk?: Buffer): Buffer => {
    const text = write(chunk);
    if (text === undefined) throw new Undecodable(file, `is not valid ${encoding}`);
    return Buffer.from(text);
  };
  for await (const chunk of bytes) yield step(chunk);
  yield step();
}

/** The function takes each chunk and then none, and gives undefined for bytes that are not valid. */
async function openDecoder(encoding: string, file: string): Promise<(chunk?: Buffer) => string | undefined> {
  if (/^utf-16[lb]e$/i.test(encoding)) {
    const decoder = new TextDecoder(encoding, { fatal: true });
    return (chunk) => unlessThrown(() => decoder.decode(chunk, { stream: chunk !== undefined }));
  }
  // Some releases of Node take Windows-1252 for Latin-1.
  const { default: iconv } = await import('iconv-lite');
  if (!iconv.encodingExists(encoding))
    throw new Undecodable(file, `is in "${encoding}", which is not a known encoding`);
  const decoder = iconv.getDecoder(encoding);
  return (chunk) => {
    const text = (chunk ? decoder.write(chunk) : decoder.end()) ?? '';
    return text.includes('\uFFFD') ? undefined : text;
  };
}
