import { ByteList } from './bytes.js';
import type { Entities } from './entities.js';
import { type Path, PathTree, type Tag } from './paths.js';
import { controlCharacter, INCOMPLETE, LIMITS, skipName, skipPlainAttribute, skipSpace, Unreadable } from './syntax.js';

const [TAB, LF, CR, SPACE, QUOTE, AMPERSAND, APOSTROPHE] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x26, 0x27];
const [SLASH, LESS, EQUALS, GREATER] = [0x2f, 0x3c, 0x3d, 0x3e];

/** Is told of a document's parts, in order. A value is a stretch of `text`, and good only during the call. */
export interface XmlHandler {
  /** `path.count` is the element's number among its same-named siblings. */
  open(path: Path): void;
  attribute(tag: Tag, text: ByteList, start: number, end: number): void;
  /** The text between two tags, without white space at its ends, if any is left. */
  text(path: Path, text: ByteList, start: number, end: number): void;
  close(path: Path): void;
}

/** An open element. */
interface Level {
  tag: Tag;
  visit: number;
  lastChild: Tag | undefined;
}

/** Reads tags, and keeps track of the open elements. Each method gives the place after its tag, or INCOMPLETE. */
export class Elements {
  depth = 0;
  hasRoot = false;
  readonly #handler: XmlHandler;
  readonly #root: string | undefined;
  readonly #tree = new PathTree();
  readonly #levels: Level[];
  readonly #value = new ByteList();
  #visits = 0;

  constructor(handler: XmlHandler, root: string | undefined) {
    this.#handler = handler;
    this.#root = root;
    this.#levels = Array.from({ length: LIMITS.depth + 1 }, () => ({
      tag: this.#tree.top,
      visit: 0,
      lastChild: undefined,
    }));
  }

  get innermost(): Tag {
    return (this.#levels[this.depth] as Level).tag;
  }

  startDocument(): void {
    this.#tree.startDocument();
    this.#levels[0] = { tag: this.#tree.top, visit: ++this.#visits, lastChild: undefined };
    this.depth = 0;
    this.hasRoot = false;
  }

  readStartTag(source: ByteList, start: number, entities: Entities): number {
    const { bytes } = source;
    const parent = this.#levels[this.depth] as Level;
    const { lastChild } = parent;
    let tag = lastChild ? lastChild.next : parent.tag.firstChild;
    if (!tag?.isAt(source, start + 1)) tag = this.#tree.find(parent.tag, false, source, start + 1);
    if (!tag) return INCOMPLETE;
    const afterName = start + 1 + tag.length;
    const isBare = bytes[afterName] === GREATER;
    // The handler must hear nothing of a tag that will be read again.
    if (!isBare && !isTagWhole(source, afterName)) return INCOMPLETE;
    if (lastChild) lastChild.next = tag;
    else parent.tag.firstChild = tag;
    parent.lastChild = tag;
    this.#open(tag, parent, start);
    if (isBare) return afterName + 1;

    const end = this.#readAttributes(source, afterName, tag, entities);
    if (bytes[end] === GREATER) return end + 1;
    if (bytes[end + 1] !== GREATER) throw new Unreadable(`the tag <${tag.spelling}> has a stray /`, end);
    this.#close(tag);
    return end + 2;
  }

  readEndTag(source: ByteList, start: number): number {
    const { bytes } = source;
    const tag = this.innermost;
    const matches = this.depth > 0 && tag.isAt(source, start + 2);
    const afterName = matches ? start + 2 + tag.length : skipName(bytes, start + 2);
    const end = skipSpace(bytes, afterName);
    if (end === source.length) return INCOMPLETE;
    if (!matches || bytes[end] !== GREATER) {
      const found = `</${source.text(start + 2, Math.min(afterName, start + 80))}${bytes[end] === GREATER ? '>' : ''}`;
      throw new Unreadable(
        this.depth > 0 ? `${found} comes where </${tag.spelling}> should` : `${found} closes nothing`,
        start,
      );
    }
    this.#close(tag);
    return end + 1;
  }

  #open(tag: Tag, parent: Level, at: number): void {
    const { path } = tag;
    if (this.depth === 0) {
      if (this.hasRoot) throw new Unreadable(`it has a second root, <${tag.spelling}>`, at);
      if (this.#root && path.name !== this.#root)
        throw new Unreadable(`its root is <${path.name}>, not <${this.#root}>`, at);
      this.hasRoot = true;
    }
    if (this.depth === LIMITS.depth) throw new Unreadable(`it is nested more than ${LIMITS.depth} deep`, at);
    path.count = path.visit === parent.visit ? path.count + 1 : 1;
    path.visit = parent.visit;
    const level = this.#levels[++this.depth] as Level;
    level.tag = tag;
    level.visit = ++this.#visits;
    level.lastChild = undefined;
    this.#handler.open(path);
  }

  #close({ path }: Tag): void {
    this.depth--;
    this.#handler.close(path);
  }

  /** Gives the place of the tag's closing `>` or `/`. */
  #readAttributes(source: ByteList, start: number, element: Tag, entities: Entities): number {
    const { bytes } = source;
    let last: Tag | undefined;
    for (let at = start; ; ) {
      const name = skipSpace(bytes, at);
      if (bytes[name] === GREATER || bytes[name] === SLASH) return name;
      let tag = last ? last.next : element.firstAttribute;
      if (!tag?.isAt(source, name)) tag = this.#tree.find(element, true, source, name);
      const equals = skipSpace(bytes, name + (tag?.length ?? 0));
      const opening = skipSpace(bytes, equals + 1);
      const quote = bytes[opening];
      if (!tag || name === at || bytes[equals] !== EQUALS || (quote !== QUOTE && quote !== APOSTROPHE)) {
        throw new Unreadable(`an attribute of <${element.spelling}> is not like name="value"`, name);
      }
      if (tag.visit === this.#visits) throw new Unreadable(`<${element.spelling}> has "${tag.spelling}" twice`, name);
      tag.visit = this.#visits;
      if (last) last.next = tag;
      else element.firstAttribute = tag;
      last = tag;
      at = skipPlainAttribute(bytes, opening + 1);
      if (bytes[at] === quote) {
        if (!tag.isNamespace) this.#handler.attribute(tag, source, opening + 1, at);
      } else {
        this.#value.length = 0;
        at = this.#readValue(source, opening + 1, quote, entities);
        if (!tag.isNamespace) this.#handler.attribute(tag, this.#value, 0, this.#value.length);
      }
      at++;
    }
  }

  /** XML makes a space of each line end or tab in an attribute. An entity's text has no quote, and is read to its end. */
  #readValue(source: ByteList, start: number, quote: number | undefined, entities: Entities): number {
    const value = this.#value;
    for (let at = start; ; ) {
      const stop = skipPlainAttribute(source.bytes, at);
      const byte = source.bytes[stop] as number;
      value.add(source, at, stop);
      at = stop + 1;
      if (byte === quote || stop === source.length) return stop;
      if (byte === AMPERSAND) {
        at = entities.resolve(source, stop, value, (text) => this.#readValue(text, 0, undefined, entities));
        if (at === INCOMPLETE) throw new Unreadable('an entity ends in half a reference', stop);
      } else if (byte === LESS) {
        throw new Unreadable('an attribute holds a <. Write it as &lt;', stop);
      } else if (byte < SPACE && byte !== TAB && byte !== LF && byte !== CR) {
        throw controlCharacter(byte, stop);
      } else if (byte !== CR || source.bytes[at] !== LF) {
        value.addByte(Math.max(byte, SPACE));
      }
    }
  }
}

/** Whether there is enough text to read the tag, or to find it malformed. */
function isTagWhole({ bytes, length }: ByteList, start: number): boolean {
  let quote = 0;
  for (let at = start; at < length; at++) {
    const byte = bytes[at];
    if (byte === LESS || (byte === GREATER && quote === 0)) return true;
    if (byte === quote) quote = 0;
    else if (quote === 0 && (byte === QUOTE || byte === APOSTROPHE)) quote = byte;
  }
  return false;
}
