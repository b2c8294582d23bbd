import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { Readable } from 'node:stream';
import { DecompressionStreamZlib, setWasmExports } from 'zlib-streams/zlib-streams.js';
import type { Bytes } from './streams.js';

// Windows packs large files this way, and Node's zlib cannot read it.

/** A transform gives all its output at once, and this can expand 20,000 times. */
const STEP_BYTES = 16 * 1024;

declare const WebAssembly: { instantiate(code: Buffer): Promise<{ instance: { exports: unknown } }> };

const code = await readFile(createRequire(import.meta.url).resolve('zlib-streams/zlib-streams.wasm'));
setWasmExports((await WebAssembly.instantiate(code)).instance.exports);

export async function* inflate64(packed: Bytes): AsyncGenerator<Buffer> {
  async function* steps(): AsyncGenerator<Buffer> {
    for await (const chunk of packed) {
      for (let start = 0; start < chunk.length; start += STEP_BYTES) yield chunk.subarray(start, start + STEP_BYTES);
    }
  }
  const inflated = Readable.toWeb(Readable.from(steps())).pipeThrough(new DecompressionStreamZlib('deflate64-raw'));
  for await (const chunk of inflated) yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
}
