/** Why a document cannot be read. `at` is the place in the text being parsed. */
export class Unreadable {
  line: number | undefined;

  constructor(
    readonly reason: string,
    readonly at?: number,
  ) {}
}

/** Given for a place, where the text ends too soon to tell. */
export const INCOMPLETE = -1;

export const LIMITS = {
  depth: 128,
  /** Different paths in one document. */
  paths: 200_000,
  nameBytes: 1024,
  /** Of one value, tag, comment or record. */
  tokenBytes: 64 * 2 ** 20,
  entityDepth: 16,
  /** What entities may expand to: this, and ten times the document's own size. */
  entityBytes: 2 ** 20,
};

function table(pattern: RegExp): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))));
}

const IS_SPACE = table(/[ \t\r\n]/);
const IS_NAME = table(/[-.\w:\x80-\xff]/);

/** Bytes that stand for themselves. */
const IS_PLAIN_TEXT = table(/(?![<&\]])[\t\n -\xff]/);
const IS_PLAIN_ATTRIBUTE = table(/(?![<&"'])[ -\xff]/);

// Every text that these go through ends in a zero byte, which stops them.

export function skipSpace(bytes: Uint8Array, start: number): number {
  let at = start;
  while (IS_SPACE[bytes[at] as number] === 1) at++;
  return at;
}

/** The same, but quicker for the indentation between tags. */
export function skipIndent(bytes: Uint8Array, view: DataView, start: number): number {
  let at = start;
  if (bytes[at] === 0x0d) at++;
  if (bytes[at] === 0x0a) at++;
  while (view.getInt32(at) === 0x20202020) at += 4;
  return skipSpace(bytes, at);
}

export function skipName(bytes: Uint8Array, start: number): number {
  let at = start;
  while (IS_NAME[bytes[at] as number] === 1) at++;
  return at;
}

export function skipPlainText(bytes: Uint8Array, start: number): number {
  let at = start;
  while (IS_PLAIN_TEXT[bytes[at] as number] === 1) at++;
  return at;
}

export function skipPlainAttribute(bytes: Uint8Array, start: number): number {
  let at = start;
  while (IS_PLAIN_ATTRIBUTE[bytes[at] as number] === 1) at++;
  return at;
}

export function isNameByte(byte: number): boolean {
  return IS_NAME[byte] === 1;
}

export function beforeSpace(bytes: Uint8Array, start: number, end: number): number {
  let at = end;
  while (at > start && IS_SPACE[bytes[at - 1] as number] === 1) at--;
  return at;
}

export function controlCharacter(code: number, at: number): Unreadable {
  return new Unreadable(
    `it holds the character U+${code.toString(16).toUpperCase().padStart(4, '0')}, which XML forbids`,
    at,
  );
}
