import { memory, Pool } from '../../columns/memory.js';
import { formatBytes } from '../../support/format.js';
import { forbiddenCharacter, LIMITS, Unreadable } from './faults.js';
import { INCOMPLETE, textAt } from './kernel.js';

/** The pieces of a DOCTYPE inside which a `>` does not count, and the brackets that do. */
const DOCTYPE_PART = /<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)|"[^"]*"?|'[^']*'?|<!ENTITY|[<>]/gs;
const DECLARATION = /\s+([^\s%"'>]+)\s+(?:"([^"]*)"|'([^']*)')?/y;

/** What each use of an entity counts for at least, since even an empty one takes time. */
const USE_BYTES = 16;

interface Entity {
  text: string;
  /** Where the text lies in the memory, from its first use on. */
  place?: { start: number; end: number };
}

/** The entities that a document declares. Nothing outside the document is ever read. */
export class Entities {
  /** An external one is undefined. */
  readonly #declared = new Map<string, Entity | undefined>();
  readonly #pool = new Pool();
  #budget = 0;
  #depth = 0;

  clear(): void {
    this.#declared.clear();
    this.#pool.release();
    [this.#budget, this.#depth] = [LIMITS.entityBytes, 0];
  }

  allowFor(documentBytes: number): void {
    this.#budget += 10 * documentBytes;
  }

  /** For a part of a document, which cannot know how much the parts before it have left. */
  dropAllowance(): void {
    this.#budget = 0;
  }

  /** Notes the entities of the DOCTYPE at `start`, and gives the place after it. */
  readDoctype(start: number, end: number): number {
    const text = memory().bytes.toString('latin1', start, end);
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

  /** Gives `read` the text of a reference that the kernel does not know. It lies from `at` to its semicolon at `end`. */
  expand(at: number, end: number, read: (start: number, end: number) => void): void {
    const name = textAt(at + 1, end);
    // The kernel knows every good number, so this throws.
    if (name.startsWith('#')) numberedCharacter(name, at);
    const entity = this.#declared.get(name);
    if (!entity) {
      const cause = this.#declared.has(name) ? 'is external, and is never fetched' : 'is not declared in the document';
      throw new Unreadable(`the entity &${name}; ${cause}`, at);
    }
    entity.place ??= this.#store(entity.text);
    this.#budget -= entity.place.end - entity.place.start + USE_BYTES;
    if (this.#budget < 0) {
      throw new Unreadable(`its entities expand to over ${formatBytes(LIMITS.entityBytes)} and ten times its size`, at);
    }
    if (++this.#depth > LIMITS.entityDepth)
      throw new Unreadable(`its entities are nested more than ${LIMITS.entityDepth} deep`, at);
    try {
      read(entity.place.start, entity.place.end);
    } catch (error) {
      // A place inside the entity is none of the document's.
      throw error instanceof Unreadable ? new Unreadable(error.reason, at) : error;
    }
    this.#depth--;
  }

  #declare(rawName: string, raw: string | undefined, at: number): void {
    const [name = '', value] = [rawName, raw].map((text) => text && Buffer.from(text, 'latin1').toString());
    const text = value?.replace(/\r\n?/g, '\n').replace(/&(#\w+);/g, (_, number) => numberedCharacter(number, at));
    if (!this.#declared.has(name)) this.#declared.set(name, text === undefined ? text : { text });
  }

  #store(text: string): { start: number; end: number } {
    const start = this.#pool.take(Buffer.byteLength(text) + 1);
    return { start, end: start + memory().bytes.write(`${text}\0`, start) - 1 };
  }
}

function numberedCharacter(reference: string, at: number): string {
  const code = /^#(\d+|x[\da-fA-F]+)$/.test(reference) ? Number(`0${reference.slice(1)}`) : Number.NaN;
  if (!(code <= 0x10ffff)) throw new Unreadable(`&${reference}; stands for no character`, at);
  const isControl = code < 0x20 && ![0x09, 0x0a, 0x0d].includes(code);
  if (isControl || (code >= 0xd800 && code <= 0xdfff) || code === 0xfffe || code === 0xffff)
    throw new Unreadable(forbiddenCharacter(code), at);
  return String.fromCodePoint(code);
}
