import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import type { Bytes } from './streams.js';

// Windows packs large files this way, and Node's zlib cannot read it. zlib-streams has zlib's own code for it,
// in WebAssembly. Its web streams never free a reader that stops early, so the module is called directly.

const BUFFER_BYTES = 64 * 1024;
const [STREAM_END, NEEDS_INPUT] = [1, -5];

interface Zlib {
  memory: { buffer: ArrayBuffer };
  malloc(bytes: number): number;
  inflate9_new(): number;
  inflate9_init_raw(stream: number): number;
  /** Gives zlib's status in the top byte, and the bytes written in the rest. */
  inflate9_process(stream: number, input: number, length: number, output: number, room: number, flush: 0): number;
  inflate9_last_consumed(stream: number): number;
  inflate9_end(stream: number): number;
}

const code = await readFile(createRequire(import.meta.url).resolve('zlib-streams/zlib-streams.wasm'));
const zlib = (await WebAssembly.instantiate(code)).instance.exports as unknown as Zlib;
const [input, output] = [zlib.malloc(BUFFER_BYTES), zlib.malloc(BUFFER_BYTES)];

export async function* inflate64(packed: Bytes): AsyncGenerator<Buffer> {
  const stream = zlib.inflate9_new();
  try {
    if (zlib.inflate9_init_raw(stream) !== 0) throw new Error('Deflate64 could not be started');
    for await (const chunk of packed) {
      for (let at = 0, written = BUFFER_BYTES; at < chunk.length || written === BUFFER_BYTES; ) {
        // The buffers are shared, so each step fills the one and empties the other.
        const length = chunk.copy(Buffer.from(zlib.memory.buffer, input, BUFFER_BYTES), 0, at);
        const result = zlib.inflate9_process(stream, input, length, output, BUFFER_BYTES, 0);
        const [status, taken] = [result >> 24, zlib.inflate9_last_consumed(stream)];
        written = result & 0xffffff;
        const isStuck = length > 0 && taken + written === 0 && status !== STREAM_END;
        if (isStuck || (status < 0 && status !== NEEDS_INPUT)) throw new Error('damaged Deflate64 data');
        at += taken;
        if (written > 0) yield Buffer.from(Buffer.from(zlib.memory.buffer, output, written));
        if (status === STREAM_END) return;
      }
    }
  } finally {
    zlib.inflate9_end(stream);
  }
}
