import { formatBytes } from '../../support/format.js';
import { ByteList } from './bytes.js';
import { controlCharacter, INCOMPLETE, LIMITS, skipName, Unreadable } from './syntax.js';

const [HASH, SEMICOLON] = [0x23, 0x3b];
const BUILT_IN = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));

/** The pieces of a DOCTYPE inside which a `>` does not count, and the brackets that do. */
const DOCTYPE_PART = /<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)|"[^"]*"?|'[^']*'?|<!ENTITY|[<>]/gs;
const DECLARATION = /\s+([^\s%"'>]+)\s+(?:"([^"]*)"|'([^']*)')?/y;

/** What each use of an entity counts for at least, since even an empty one takes time. */
const USE_BYTES = 16;

/** A document's entities. Nothing outside the document is ever read. */
export class Entities {
  /** An external one has no text. */
  readonly #declared = new Map<string, ByteList | undefined>();
  #budget = LIMITS.entityBytes;
  #depth = 0;

  allowFor(documentBytes: number): void {
    this.#budget += 10 * documentBytes;
  }

  /** Notes the entities of the DOCTYPE at `start`, and gives the place after it. */
  readDoctype(source: ByteList, start: number): number {
    const text = source.bytes.toString('latin1', start, source.length);
    const found: RegExpExecArray[] = [];
    let open = 0;
    for (const { 0: part, index } of text.matchAll(DOCTYPE_PART)) {
      if (part === '<' || part === '<!ENTITY') open++;
      DECLARATION.lastIndex = index + part.length;
      const declaration = part === '<!ENTITY' && DECLARATION.exec(text);
      if (declaration) found.push(declaration);
      if (part !== '>' || --open > 0) continue;
      for (const [, name = '', double, single] of found) this.#declare(name, double ?? single, start);
      return start + index + 1;
    }
    return INCOMPLETE;
  }

  /** Resolves the reference at `start`: a character goes `into` the list, and an entity's text to `read`. Gives the place after it. */
  resolve(source: ByteList, start: number, into: ByteList, read: (text: ByteList) => void): number {
    const { bytes } = source;
    const end = skipName(bytes, start + (bytes[start + 1] === HASH ? 2 : 1));
    if (end === source.length && end - start <= LIMITS.nameBytes) return INCOMPLETE;
    if (bytes[end] !== SEMICOLON) throw new Unreadable('an & starts no entity. Write it as &amp;', start);
    const name = source.text(start + 1, end);
    const character = name.startsWith('#') ? numberedCharacter(name, start) : BUILT_IN.get(name);
    if (character) into.addText(character);
    else this.#expand(name, start, read);
    return end + 1;
  }

  #declare(rawName: string, raw: string | undefined, at: number): void {
    const [name = '', value] = [rawName, raw].map((text) => text && Buffer.from(text, 'latin1').toString());
    const text = value?.replace(/\r\n?/g, '\n').replace(/&(#\w+);/g, (_, number) => numberedCharacter(number, at));
    if (!this.#declared.has(name)) this.#declared.set(name, text === undefined ? text : ByteList.of(text));
  }

  #expand(name: string, at: number, read: (text: ByteList) => void): void {
    const text = this.#declared.get(name);
    if (!text) {
      const cause = this.#declared.has(name) ? 'is external, and is never fetched' : 'is not declared in the document';
      throw new Unreadable(`the entity &${name}; ${cause}`, at);
    }
    this.#budget -= text.length + USE_BYTES;
    if (this.#budget < 0) {
      throw new Unreadable(`its entities expand to over ${formatBytes(LIMITS.entityBytes)} and ten times its size`, at);
    }
    if (++this.#depth > LIMITS.entityDepth)
      throw new Unreadable(`its entities are nested more than ${LIMITS.entityDepth} deep`, at);
    try {
      read(text);
    } catch (error) {
      // A place inside the entity is none of the document's.
      throw error instanceof Unreadable ? new Unreadable(error.reason, at) : error;
    }
    this.#depth--;
  }
}

function numberedCharacter(reference: string, at: number): string {
  const code = /^#(\d+|x[\da-fA-F]+)$/.test(reference) ? Number(`0${reference.slice(1)}`) : Number.NaN;
  if (!(code <= 0x10ffff)) throw new Unreadable(`&${reference}; stands for no character`, at);
  const isControl = code < 0x20 && ![0x09, 0x0a, 0x0d].includes(code);
  if (isControl || (code >= 0xd800 && code <= 0xdfff) || code === 0xfffe || code === 0xffff)
    throw controlCharacter(code, at);
  return String.fromCodePoint(code);
}
