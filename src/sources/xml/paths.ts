import { excerpt, formatNumber } from '../../support/format.js';
import type { ByteList } from './bytes.js';
import { isNameByte, LIMITS, skipName, Unreadable } from './syntax.js';

/** What the spellings of one path share, whatever their prefixes. */
export class Path {
  readonly xpath: string;
  readonly depth: number;
  readonly children = new Map<string, Path>();
  /** Its number among its same-named siblings, in the parent of that visit. */
  count = 0;
  visit = 0;
  /** For the handler to keep what it knows of the path. */
  note: unknown;

  /** An attribute's name starts with `@`. */
  constructor(
    readonly name: string,
    parent?: Path,
  ) {
    this.xpath = parent ? `${parent.xpath}/${name}` : '';
    this.depth = parent ? parent.depth + 1 : 0;
  }
}

/** A name as it is written at one place of the documents. */
export class Tag {
  readonly length: number;
  /** What came first inside this element, and next after it, last time. Documents of one kind repeat that. */
  firstChild: Tag | undefined;
  firstAttribute: Tag | undefined;
  next: Tag | undefined;
  readonly children = new Map<string, Tag>();
  /** For an attribute, the element in which it was last met. */
  visit = 0;
  readonly isNamespace: boolean;
  readonly #words: number[] = [];
  readonly #tailMask: number;

  constructor(
    readonly spelling: string,
    readonly path: Path,
  ) {
    const bytes = Buffer.from(`${spelling}\0\0\0\0`);
    this.length = bytes.length - 4;
    for (let at = 0; at <= this.length; at += 4) this.#words.push(bytes.readInt32LE(at));
    this.#tailMask = (1 << (8 * (this.length % 4))) - 1;
    this.isNamespace = /^xmlns(:|$)/.test(spelling);
  }

  isAt({ bytes, view }: ByteList, start: number): boolean {
    const words = this.#words;
    const last = words.length - 1;
    for (let index = 0; index < last; index++)
      if (view.getInt32(start + 4 * index, true) !== words[index]) return false;
    const tail = view.getInt32(start + 4 * last, true) & this.#tailMask;
    return tail === words[last] && !isNameByte(bytes[start + this.length] as number);
  }
}

/** Every name met so far, by its place. A value's path is then known with no string made for it. */
export class PathTree {
  top = new Tag('', new Path(''));
  #size = 0;
  #sizeAtStart = 0;

  /** Between documents it may forget all, so that ever new names cannot fill the memory. */
  startDocument(): void {
    if (this.#size > LIMITS.paths) [this.top, this.#size] = [new Tag('', new Path('')), 0];
    this.#sizeAtStart = this.#size;
  }

  /** The tag whose name starts at `start`, or undefined if the text may end inside the name. */
  find(parent: Tag, isAttribute: boolean, text: ByteList, start: number): Tag | undefined {
    const end = skipName(text.bytes, start);
    if (end - start > LIMITS.nameBytes) throw new Unreadable(`a name is longer than ${LIMITS.nameBytes} bytes`, start);
    if (end === text.length) return undefined;
    const spelling = text.text(start, end);
    const key = isAttribute ? `@${spelling}` : spelling;
    const known = parent.children.get(key);
    if (known) return known;
    const local = /^(?:[^-.\d:][^:]*:)?([^-.\d:][^:]*)$/.exec(spelling)?.[1];
    if (!local) {
      const found = excerpt(text.text(start, Math.min(start + 20, text.length)).split(/[\r\n]/)[0] ?? '');
      throw new Unreadable(`a name should come at ${found}. In text, write < as &lt;`, start);
    }
    if (++this.#size - this.#sizeAtStart > LIMITS.paths) {
      throw new Unreadable(`it has more than ${formatNumber(LIMITS.paths)} different paths`, start);
    }
    const name = isAttribute ? `@${local}` : local;
    const path = parent.path.children.get(name) ?? new Path(name, parent.path);
    const tag = new Tag(spelling, path);
    parent.path.children.set(name, path);
    parent.children.set(key, tag);
    return tag;
  }
}
