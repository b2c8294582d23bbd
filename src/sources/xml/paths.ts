import { randomInt } from 'node:crypto';
import { excerpt, formatNumber } from '../../support/format.js';
import { LIMITS, Unreadable } from './faults.js';
import { type Exports, textAt } from './kernel.js';

/** What the spellings of one path share, whatever their prefixes. */
export interface Path {
  address: number;
  /** An attribute's starts with `@`. */
  name: string;
  xpath: string;
  children: Map<string, Path> | undefined;
}

/** A name as it is written at one place of the documents. */
interface Tag {
  spelling: string;
  path: Path;
}

/** Checks each name that is new to the kernel, and remembers what its tags and paths stand for. */
export class PathTree {
  readonly #kernel: Exports;
  readonly #isMarked: (xpath: string) => boolean;
  readonly #tags = new Map<number, Tag>();
  readonly #paths = new Map<number, Path>();
  #top = 0;
  #sizeAtStart = 0;

  constructor(kernel: Exports, isMarked: (xpath: string) => boolean) {
    this.#kernel = kernel;
    this.#isMarked = isMarked;
  }

  tag(address: number): Tag {
    return this.#tags.get(address) as Tag;
  }

  path(address: number): Path {
    return this.#paths.get(address) as Path;
  }

  /** Gives the tag above the root. Between documents it may forget all, so that ever new names cannot fill the memory. */
  startDocument(): number {
    if (!this.#top || this.#tags.size > LIMITS.paths) {
      this.#tags.clear();
      this.#paths.clear();
      this.#top = this.#kernel.clearNames(randomInt(2 ** 31));
      this.#tags.set(this.#top, { spelling: '', path: { address: 0, name: '', xpath: '', children: undefined } });
    }
    this.#sizeAtStart = this.#tags.size;
    return this.#top;
  }

  addTag(parentTag: number, start: number, end: number, isAttribute: boolean): number {
    if (end - start > LIMITS.nameBytes) throw new Unreadable(`a name is longer than ${LIMITS.nameBytes} bytes`, start);
    const spelling = textAt(start, end);
    const local = /^(?:[^-.\d:][^:]*:)?([^-.\d:][^:]*)$/.exec(spelling)?.[1];
    if (!local) {
      const found = excerpt(textAt(start, start + 20).split(/[\r\n\0]/)[0] ?? '');
      throw new Unreadable(`a name should come at ${found}. In text, write < as &lt;`, start);
    }
    if (this.#tags.size - this.#sizeAtStart >= LIMITS.paths) {
      throw new Unreadable(`it has more than ${formatNumber(LIMITS.paths)} different paths`, start);
    }
    const parent = this.tag(parentTag).path;
    const name = isAttribute ? `@${local}` : local;
    parent.children ??= new Map();
    let path = parent.children.get(name);
    if (!path) {
      const xpath = `${parent.xpath}/${name}`;
      const localStart = end - Buffer.byteLength(local);
      const address = this.#kernel.newPath(parentTag, localStart, end, isAttribute, this.#isMarked(xpath));
      path = { address, name, xpath, children: undefined };
      parent.children.set(name, path);
      this.#paths.set(address, path);
    }
    const tag = this.#kernel.newTag(path.address, /^xmlns(:|$)/.test(spelling), spelling.endsWith(':nil'));
    this.#tags.set(tag, { spelling, path });
    return tag;
  }
}
