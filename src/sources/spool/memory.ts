import { readFileSync } from 'node:fs';
import { ParquetryError } from '../../support/errors.js';
import { packageFile } from '../../support/release.js';

const PAGE_BYTES = 65_536;

/** Below this lie a module's own constants. */
export const FIRST_FREE = 2048;

/** A kernel reads and writes a little past what it is asked for. */
export const SLACK = 256;

const compiled = new Map<string, WebAssembly.Module>();

/** One memory serves every task of a process, since the collector is slow to give it back. */
let spare: WebAssembly.Memory | undefined;

/** The memory of one of the WebAssembly modules that the build makes. Only what is touched is resident. */
export class KernelMemory {
  readonly bytes: Buffer;
  readonly words: Int32Array;
  readonly #memory: WebAssembly.Memory;

  constructor(size: number) {
    this.#memory = spare && spare.buffer.byteLength >= size ? spare : reserve(size);
    spare = undefined;
    this.bytes = Buffer.from(this.#memory.buffer);
    this.words = new Int32Array(this.#memory.buffer);
  }

  /** The caller states what the module exports. */
  load<Exports>(name: string, host: WebAssembly.ModuleImports = {}): Exports {
    const module = compiled.get(name) ?? new WebAssembly.Module(readFileSync(packageFile(`dist/${name}.wasm`)));
    compiled.set(name, module);
    return new WebAssembly.Instance(module, { env: { memory: this.#memory }, host }).exports as Exports;
  }

  /** Nothing may use it afterwards. */
  release(): void {
    spare = this.#memory;
  }
}

function reserve(bytes: number): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
  } catch {
    throw new ParquetryError(
      'cannot reserve address space for WebAssembly. Lift "ulimit -v", or set NODE_OPTIONS=--disable-wasm-trap-handler.',
    );
  }
}
