import { memory, Pool, type Region } from '../../columns/memory.js';

/** What the kernel does with a document's values. See assembly/output.ts. */
export const MODES = { check: 0, learn: 1, gather: 2 };
export type Mode = keyof typeof MODES;

/** Given for a place, where the text ends too soon to tell. */
export const INCOMPLETE = -1;

/** See assembly/. Tags, paths, nodes and leaves are addresses, and a boolean comes back as 0 or 1. */
export interface Exports {
  clearNames(salt: number): number;
  newPath(parentTag: number, start: number, end: number, isAttribute: boolean, isMarked: boolean): number;
  newTag(path: number, isNamespace: boolean, isNil: boolean): number;

  startDocument(top: number): void;
  parse(start: number, end: number, isWhole: boolean): number;
  endDocument(done: number, end: number): void;
  readEntity(start: number, end: number): void;
  readEntityInAttribute(start: number, end: number): void;
  waitingBytes(): number;
  innermostTag(): number;
  placeAt(start: number, line: number): void;
  lineAt(at: number): number;
  countLines(start: number, end: number): number;

  setMode(mode: number): void;
  startBatch(room: number): void;
  isPaused(): number;
  countRows(): number;
  takeValue(length: number): number;
  longCells(): number;
  longPathCells(): number;
  countPaths(): number;
  longPicks(): number;

  useRecords(): void;
  hasRecords(): number;
  isInRecord(): number;
  recordItem(): number;
  setRoot(node: number): void;
  newNode(parent: number): number;
  describeNode(node: number, role: number, kinds: number, isList: boolean): void;
  placeNode(node: number, definition: number, repetition: number, leaf: number, leafCount: number): void;
  newLeaf(isInList: boolean): number;
  leafCells(leaf: number): number;
  leafLength(leaf: number): number;
  leafRepetitions(leaf: number): number;
  keepOrigins(): void;
  originRows(): number;
  originTexts(): number;
}

/** See assembly/host.ts. */
export interface SyntaxHost {
  fail(fault: number, at: number, first: number, second: number): void;
  addTag(parent: number, start: number, end: number, isAttribute: number): number;
  checkRoot(tag: number, at: number): void;
  readDoctype(start: number, end: number): number;
  expand(start: number, end: number, isInAttribute: number): void;
}

export interface LayoutHost {
  lift(path: number, start: number, length: number): void;
  findField(node: number, path: number): number;
  makeList(node: number): void;
  convert(node: number, start: number, length: number, into: number): number;
  noteMixed(node: number): void;
  writeJson(node: number, cell: number): void;
}

function unused(): never {
  throw new Error('the XML kernel asked for something that its layout does not have');
}

const NO_LAYOUT: LayoutHost = {
  lift: unused,
  findField: unused,
  makeList: unused,
  convert: unused,
  noteMixed: unused,
  writeJson: unused,
};

/** An instance of the kernel, with the memory that it has asked for. */
export class Kernel {
  readonly exports: Exports;
  readonly #pools = new Map<number, Pool>();
  readonly #regions = new Map<number, Region>();

  constructor(host: SyntaxHost & Partial<LayoutHost>) {
    this.exports = memory().load<Exports>('xml', {
      ...NO_LAYOUT,
      ...host,
      take: (owner: number, size: number) => this.#pool(owner).take(size),
      release: (owner: number) => this.#pool(owner).release(),
      resize: (owner: number, size: number, kept: number) => {
        const region = this.#regions.get(owner) ?? this.region();
        this.#regions.set(owner, region);
        return region.reserve(size, kept);
      },
    });
  }

  /** An empty region, which goes when the kernel does. */
  region(): Region {
    return this.#pool(0).region();
  }

  close(): void {
    for (const pool of this.#pools.values()) pool.release();
  }

  #pool(owner: number): Pool {
    const pool = this.#pools.get(owner) ?? new Pool();
    this.#pools.set(owner, pool);
    return pool;
  }
}

export function textAt(start: number, end: number): string {
  return memory().bytes.toString('utf8', start, end);
}
