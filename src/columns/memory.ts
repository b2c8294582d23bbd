// One WebAssembly memory serves every kernel of a process, so cells pass from a source to the encoder with no copy.

import { readFileSync } from 'node:fs';
import { ParquetryError } from '../support/errors.js';
import { MEGABYTE } from '../support/format.js';
import { packageFile } from '../support/release.js';
import { Allocator } from './allocator.js';

const PAGE_BYTES = 65_536;

/** Below this lie the kernels' own constants. */
const FIRST_FREE = 2 * PAGE_BYTES;

/** A kernel may read and write this far past the end of a region. */
const SLACK = 128;

const GROWTH = 1.5;

/** Addresses must stay positive as 32-bit integers. */
const MOST_BYTES = 2047 * MEGABYTE;

/** A function that a kernel exports. */
export type Call<Result = void> = (...parameters: number[]) => Result;

let wantedBytes = 1024 * MEGABYTE;
let opened: Memory | undefined;

/** Takes effect only before the memory's first use. */
export function sizeMemory(bytes: number): void {
  wantedBytes = Math.min(bytes, MOST_BYTES);
}

export function memory(): Memory {
  opened ??= new Memory(wantedBytes);
  return opened;
}

/** It never grows, so its views stay valid. Only the part that is touched is resident. */
class Memory {
  readonly bytes: Buffer;
  /** The same as 32-bit integers: the one at `address` is `words[address >> 2]`. */
  readonly words: Int32Array;
  readonly allocator: Allocator;
  readonly #memory: WebAssembly.Memory;
  readonly #modules = new Map<string, WebAssembly.Module>();

  constructor(size: number) {
    try {
      this.#memory = new WebAssembly.Memory({ initial: Math.ceil(size / PAGE_BYTES) });
    } catch {
      throw new ParquetryError(
        'cannot reserve address space for WebAssembly. Lift "ulimit -v", or set NODE_OPTIONS=--disable-wasm-trap-handler.',
      );
    }
    this.bytes = Buffer.from(this.#memory.buffer);
    this.words = new Int32Array(this.#memory.buffer);
    this.allocator = new Allocator(FIRST_FREE, this.bytes.length);
  }

  /** A new instance of the kernel that the build makes of `<name>/assembly`. The caller states what it exports. */
  load<Exports>(name: string, host: WebAssembly.ModuleImports = {}): Exports {
    const module =
      this.#modules.get(name) ?? new WebAssembly.Module(readFileSync(packageFile(`dist/kernels/${name}.wasm`)));
    this.#modules.set(name, module);
    // In a plain object, a function is found several times as fast.
    return { ...new WebAssembly.Instance(module, { env: { memory: this.#memory }, host }).exports } as Exports;
  }
}

/** A stretch of the memory, aligned to 64 bytes. What it holds at first is undefined. */
export class Region {
  address = 0;
  size = 0;

  /** Makes it hold at least `size` bytes, keeps its first `kept`, and gives its address, which may be new. */
  reserve(size: number, kept = 0): number {
    if (size <= this.size && this.address) return this.address;
    if (kept === 0) this.release();
    const grown = Allocator.blockSize(Math.max(size, Math.ceil(GROWTH * kept)) + SLACK);
    const address = memory().allocator.allocate(grown);
    memory().bytes.copyWithin(address, this.address, this.address + kept);
    this.release();
    [this.address, this.size] = [address, grown - SLACK];
    return address;
  }

  release(): void {
    if (this.address) memory().allocator.free(this.address, this.size + SLACK);
    [this.address, this.size] = [0, 0];
  }
}

/** Regions that are released together. */
export class Pool {
  #regions: Region[] = [];

  get bytes(): number {
    return this.#regions.reduce((total, { size }) => total + size, 0);
  }

  /** An empty region, to be reserved later. */
  region(): Region {
    const region = new Region();
    this.#regions.push(region);
    return region;
  }

  /** The address of `size` new bytes. */
  take(size: number): number {
    return this.region().reserve(size);
  }

  /** A copy of some integers in the memory. */
  copy(words: Int32Array): Int32Array {
    const start = this.take(words.byteLength) / 4;
    memory().words.set(words, start);
    return memory().words.subarray(start, start + words.length);
  }

  /** The address of `size` zeros. */
  zeros(size: number): number {
    const address = this.take(size);
    memory().bytes.fill(0, address, address + size);
    return address;
  }

  /** The pool can be used again afterwards. */
  release(): void {
    for (const region of this.#regions.splice(0)) region.release();
  }
}
